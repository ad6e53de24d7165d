package store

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
func (db *DB) AddKeyFile(ctx context.Context, path string) error {
	fileKey := newKey()
	err := writeKeyFile(path, fileKey)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s %w, and key files are never overwritten", path, ErrExists)
	}
	if err != nil {
		return err
	}
	err = db.changeKeys(ctx, func(tx *Tx, own keyRow, others []keyRow) error {
		if 1+len(others) >= maxKeyFiles {
			return ofKind(ErrTooManyKeyFiles, fmt.Errorf("%w key file: %d open this database already, "+
				"and you can go on with the newest of them", ErrInvalid, maxKeyFiles))
		}
		if err := db.engine.stopSampling(ctx, tx, keysTable); err != nil {
			return err
		}
		row := keyRowAfter(append(others, own))
		if err := db.storeDataKey(ctx, tx, row.name, fileKey); err != nil {
			return err
		}
		return tx.Audit(ctx, "add key file", fmt.Sprintf("%s, in %q", row, path))
	})
	// After a commit that was not confirmed, the file may open the database, so it is kept.
	if err != nil && !errors.Is(err, ErrUnconfirmed) {
		return errors.Join(err, os.Remove(path))
	}
	return err
}

// RetireKeyFiles makes useless every key file but the one that opened this database,
// and returns their number. It refuses unless that one is the newest. Processes that
// are running go on.
//
// It then erases what all retired files could open. If only that fails, the number
// comes with an error, and another call tries again.
func (db *DB) RetireKeyFiles(ctx context.Context) (retired int64, err error) {
	return db.removeKeys(ctx, retireAction, func(own keyRow, others []keyRow) ([]keyRow, error) {
		if i := slices.IndexFunc(others, own.precedes); i >= 0 {
			return nil, ofKind(ErrNewerKeyFile, fmt.Errorf("nothing was retired, since %s is in use, and %s is newer: "+
				"put the newest key file in place at every portal, and try again with it", own, others[i]))
		}
		if slices.ContainsFunc(others, func(r keyRow) bool { return !r.precedes(own) }) {
			return nil, fmt.Errorf("nothing was retired, since %w", ErrKeyOrderUnknown)
		}
		return others, nil
	})
}

// CancelKeyFiles undoes AddKeyFile: it retires and erases the key files that may be newer
// than the one that opened this database, and returns their number.
func (db *DB) CancelKeyFiles(ctx context.Context) (cancelled int64, err error) {
	return db.removeKeys(ctx, cancelAction, func(own keyRow, others []keyRow) ([]keyRow, error) {
		return slices.DeleteFunc(others, func(r keyRow) bool { return r.precedes(own) }), nil
	})
}

// A keyChoice picks, among the other key files, those to remove.
type keyChoice func(own keyRow, others []keyRow) ([]keyRow, error)

// removeKeys deletes the rows of the chosen key files, and then erases them.
func (db *DB) removeKeys(ctx context.Context, action string, choose keyChoice) (removed int64, err error) {
	err = db.changeKeys(ctx, func(tx *Tx, own keyRow, others []keyRow) error {
		chosen, err := choose(own, others)
		if err != nil {
			return err
		}
		if len(chosen) == 0 {
			return ErrUnchanged
		}
		for _, row := range chosen {
			if err := tx.Exec(ctx, `DELETE FROM keys WHERE name = $1`, row.name); err != nil {
				return err
			}
		}
		removed = int64(len(chosen))
		return tx.Audit(ctx, action, fmt.Sprintf("%s; kept %s", keyNames(chosen), own))
	})
	if err != nil {
		return 0, err
	}
	if err := db.erase(ctx); err != nil {
		return removed, fmt.Errorf("the key files are useless now, but their sealed keys are not erased from "+
			"the database's files (%w): once that has changed, try again", err)
	}
	return removed, nil
}

// changeKeys runs one change to the key files at a time. So two operators cannot
// retire each other's files, which would leave none.
func (db *DB) changeKeys(ctx context.Context, change func(tx *Tx, own keyRow, others []keyRow) error) error {
	return db.Write(ctx, func(tx *Tx) error {
		if err := tx.LockAccess(ctx); err != nil {
			return err
		}
		own, others, err := db.keyRows(ctx, tx)
		if err != nil {
			return err
		}
		return change(tx, own, others)
	})
}
