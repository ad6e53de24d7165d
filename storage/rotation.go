package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
)

// maxKeyFiles is how many can open a database at once.
const maxKeyFiles = 8

// AddKeyFile creates a key file that opens the database as well as those before it,
// so that portals can move to it one by one.
func (s *Store) AddKeyFile(ctx context.Context, path string) error {
	fileKey := newKey()
	err := writeKeyFile(path, fileKey)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s %w, and key files are never overwritten", path, ErrExists)
	}
	if err != nil {
		return err
	}
	err = s.changeKeys(ctx, func(t tx, own keyRow, others []keyRow) error {
		if 1+len(others) >= maxKeyFiles {
			return fmt.Errorf("%w key file: %d open this database already, and you can go on with the newest of them. "+
				"If that is lost, 'portal key-file cancel' makes room", ErrInvalid, maxKeyFiles)
		}
		if err := s.engine.stopSampling(ctx, t, keysTable); err != nil {
			return err
		}
		row := keyRowAfter(append(others, own))
		sealed := newSealer(fileKey).seal(nil, s.keys.dataKey, []byte(dataKeyName))
		_, err := t.ExecContext(ctx, `INSERT INTO keys (name, sealed) VALUES ($1, $2)`, row.name, sealed)
		if err != nil {
			return err
		}
		return t.audit(ctx, "add key file", fmt.Sprintf("%s, in %q", row, path))
	})
	if err != nil && !errors.Is(err, ErrUnconfirmed) {
		return errors.Join(err, os.Remove(path))
	}
	return err
}

// RetireKeyFiles makes useless every key file but the one that opened this store,
// and returns their number. It refuses unless that one is the newest. Processes that
// are running go on.
//
// It then erases what all retired files could open. If only that fails, the number
// comes with an error, and another call tries again.
func (s *Store) RetireKeyFiles(ctx context.Context) (retired int64, err error) {
	return s.removeKeys(ctx, retireAction, func(own keyRow, others []keyRow) ([]keyRow, error) {
		if i := slices.IndexFunc(others, own.precedes); i >= 0 {
			return nil, fmt.Errorf("nothing was retired, since this command uses %s, and %s is newer: "+
				"put the newest key file in place at every portal, and run this with it. "+
				"If it is lost, make another with 'portal key-file add'", own, others[i])
		}
		if slices.ContainsFunc(others, func(r keyRow) bool { return !r.precedes(own) }) {
			return nil, errors.New("nothing was retired, since the database does not record which key file " +
				"is the newest: make one with 'portal key-file add', put it in place, and run this with it")
		}
		return others, nil
	})
}

// CancelKeyFiles undoes AddKeyFile: it is RetireKeyFiles for the key files that may be
// newer than the one that opened this store.
func (s *Store) CancelKeyFiles(ctx context.Context) (cancelled int64, err error) {
	return s.removeKeys(ctx, cancelAction, func(own keyRow, others []keyRow) ([]keyRow, error) {
		return slices.DeleteFunc(others, func(r keyRow) bool { return r.precedes(own) }), nil
	})
}

// A keyChoice picks, among the other key files, those to remove.
type keyChoice func(own keyRow, others []keyRow) ([]keyRow, error)

func (s *Store) removeKeys(ctx context.Context, action string, choose keyChoice) (removed int64, err error) {
	err = s.changeKeys(ctx, func(t tx, own keyRow, others []keyRow) error {
		chosen, err := choose(own, others)
		if err != nil {
			return err
		}
		if len(chosen) == 0 {
			return errUnchanged
		}
		for _, row := range chosen {
			if _, err := t.ExecContext(ctx, `DELETE FROM keys WHERE name = $1`, row.name); err != nil {
				return err
			}
		}
		removed = int64(len(chosen))
		return t.audit(ctx, action, fmt.Sprintf("%s; kept %s", keyNames(chosen), own))
	})
	if err != nil {
		return 0, err
	}
	if err := s.erase(ctx); err != nil {
		return removed, fmt.Errorf("the key files are useless now, but their sealed keys are not erased from "+
			"the database's files (%w): once that has changed, run this again", err)
	}
	return removed, nil
}

// changeKeys runs one change to the key files at a time. So two operators cannot
// retire each other's files, which would leave none.
func (s *Store) changeKeys(ctx context.Context, change func(t tx, own keyRow, others []keyRow) error) error {
	return s.write(ctx, func(t tx) error {
		if _, err := t.advance(ctx, accessCounter, 0); err != nil {
			return err
		}
		own, others, err := s.keyRows(ctx, t)
		if err != nil {
			return err
		}
		return change(t, own, others)
	})
}
