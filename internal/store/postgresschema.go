package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	goose "github.com/pressly/goose/v3/database"
)

const (
	// schemaLockID is an arbitrary key for an advisory lock: "HIP-T". The first release takes
	// the same lock, though for a session and not for a transaction.
	schemaLockID = 0x4849502d54

	// migrationPatience is how long a migration waits for a table. The portals that serve
	// meanwhile queue behind it, so it then steps back for migrationPause.
	migrationPatience = 500 * time.Millisecond
	migrationPause    = time.Second
)

func (*postgres) migrations() (goose.Dialect, string) { return goose.DialectPostgres, "postgres" }

// listTables looks only at the first schema of the search path. Ours are created
// there, so no table in a later schema can be taken for one of them.
func (*postgres) listTables() string {
	return `SELECT relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
		WHERE nspname = current_schema() AND relkind IN ('r', 'p', 'v', 'm', 'f')`
}

// changeSchema does its long waits between transactions, where it holds neither a lock
// nor one of a pooler's sessions.
func (p *postgres) changeSchema(ctx context.Context, change func(*Tx) error) error {
	return p.waits.persist(ctx, func() (inTheWay *wait, err error) {
		err = write(ctx, p, func(tx *Tx) error {
			inTheWay, err = tryLockSchema(ctx, tx)
			if inTheWay != nil || err != nil {
				return err
			}
			return change(tx)
		})
		if code := postgresCode(err); code == lockNotAvailable || code == deadlockDetected {
			pause(ctx, migrationPause)
			return migrationWait(err), nil
		}
		if inTheWay != nil {
			pause(ctx, retryPause)
		}
		return inTheWay, err
	})
}

// migrationWait returns what a migration has given up on.
func migrationWait(err error) *wait {
	w := wait{what: "a lock that the migration needs"}
	if blocked, ok := errors.AsType[blockedError](err); ok && blocked.holder != 0 {
		w = blocked.wait
	}
	w.what = "its turn to migrate the database: " + w.what
	return &w
}

// tryLockSchema takes the schema lock until the transaction ends, or says who has it.
func tryLockSchema(ctx context.Context, tx *Tx) (*wait, error) {
	const try = `SELECT pg_try_advisory_xact_lock($1) FROM set_config('lock_timeout', $2, true)`
	locked, err := Value[bool](ctx, tx, try, int64(schemaLockID), fmt.Sprint(migrationPatience.Milliseconds()))
	if locked || err != nil {
		return nil, err
	}
	const holders = `SELECT ` + backendColumns + ` FROM pg_locks l JOIN pg_stat_activity a USING (pid)
		WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND datname = current_database()
		  AND (classid::bigint << 32) + objid::bigint = $1`
	w := &wait{what: "the lock for setting up the database"}
	holder, err := First(ctx, tx, scanBackend, holders, int64(schemaLockID))
	if errors.Is(err, ErrNotFound) {
		return w, nil // it has just been released
	}
	w.holder, w.about = holder.pid, holder.String()
	if holder.state == "idle" {
		w.about += fmt.Sprintf("; if an earlier release has left the lock in a pooler's session, "+
			"free it with SELECT pg_terminate_backend(%d)", holder.pid)
	}
	return w, err
}
