package storage

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// The actions by which the audit trail knows that a key's row was deleted, and erased.
const (
	retireAction = "retire key files"
	cancelAction = "cancel key files"
	eraseAction  = "erase retired keys"
)

const (
	// erasePatience is how long an erasure waits for others to leave a table or the log.
	erasePatience = 10 * time.Second
	erasePause    = 20 * time.Millisecond
)

// A sealedTable is a small table of keys that get replaced, with its sealed columns.
type sealedTable struct {
	name   string
	sealed []string
}

var (
	keysTable     = sealedTable{"keys", []string{"sealed"}}
	gatewaysTable = sealedTable{"gateways", []string{"secret", "old_secret"}}
)

var (
	errInUse      = errors.New("a long transaction, such as a backup's, is using the database")
	errDependedOn = errors.New("a view or a foreign key depends on the table")
)

// EraseRetiredKeys finishes a retirement that has not erased its keys: one that was
// interrupted, or was made by a release that only deleted their rows. It reports
// whether there was one.
func (s *Store) EraseRetiredKeys(ctx context.Context) (bool, error) {
	last, err := collect(ctx, s.db, scanOne[string],
		`SELECT action FROM audit WHERE action IN ($1, $2, $3) ORDER BY id DESC LIMIT 1`,
		retireAction, cancelAction, eraseAction)
	if err != nil || len(last) == 0 || last[0] == eraseAction {
		return false, err
	}
	return true, s.erase(ctx)
}

// erase removes deleted and replaced keys from the database's files. Both engines
// otherwise leave a deleted row's bytes there, which the retired key file would open.
func (s *Store) erase(ctx context.Context) error {
	rewrite := func(table sealedTable) error {
		return whenFree(ctx, func(ctx context.Context) error {
			return s.write(ctx, func(t tx) error { return s.engine.rewrite(ctx, t, table) })
		})
	}
	if err := rewrite(keysTable); err != nil {
		return fmt.Errorf("table %s: %w", keysTable.name, err)
	}
	// Replaced gateway keys open nothing, so they are no reason to fail over an operator's view.
	erased := "from the tables keys and gateways"
	switch err := rewrite(gatewaysTable); {
	case errors.Is(err, errDependedOn):
		erased = "from the table keys"
	case err != nil:
		return fmt.Errorf("table %s: %w", gatewaysTable.name, err)
	}
	if err := whenFree(ctx, s.engine.emptyLog); err != nil {
		return err
	}
	return s.Audit(ctx, eraseAction, erased)
}

// whenFree repeats a step that found the database in use. Many short attempts let the
// portals work between them, which one long wait for a lock would not.
func whenFree(ctx context.Context, step func(context.Context) error) error {
	deadline := time.Now().Add(erasePatience)
	for {
		err := step(ctx)
		if !errors.Is(err, errInUse) || time.Now().After(deadline) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(erasePause):
		}
	}
}
