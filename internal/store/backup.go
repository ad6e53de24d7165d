package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Backup writes the whole database as it is at one moment, and the key file, into a
// new folder. Whatever the engine, that is a data folder with an SQLite file.
func (db *DB) Backup(ctx context.Context, dir string) error {
	dir = filepath.Clean(dir)
	if _, err := os.Lstat(dir); err == nil {
		return fmt.Errorf("%s %w, and backups are never overwritten", dir, ErrExists)
	}
	// The folder gets its name when it is complete.
	partial, err := os.MkdirTemp(filepath.Dir(dir), filepath.Base(dir)+".partial-")
	if err != nil {
		return fmt.Errorf("create the backup's folder: %w", err)
	}
	defer os.RemoveAll(partial)

	// The audit entry is written before any secret is copied. A failure to write it is
	// ignored, since a damaged database must still be backed up.
	subject := fmt.Sprintf("the database and its key file, to %q", dir)
	_ = db.Audit(ctx, "back up", subject)
	if err := db.writeBackup(ctx, partial, dir); err != nil {
		_ = db.Audit(ctx, "fail to back up", subject)
		return err
	}
	return nil
}

// writeBackup fills the folder partial, and then renames it to dir.
func (db *DB) writeBackup(ctx context.Context, partial, dir string) error {
	target := Config{Dir: partial}
	if err := db.cloneTo(ctx, target, func(*Tx) error { return nil }); err != nil {
		return err
	}
	if err := os.Remove(target.sqliteFile() + lockSuffix); err != nil {
		return err
	}
	if err := os.Rename(partial, dir); err != nil {
		return err
	}
	return syncFolder(filepath.Dir(dir))
}

// cloneTo copies the data and the key file to a database that has never been used.
// It calls finish in the transaction that fills it.
func (db *DB) cloneTo(ctx context.Context, cfg Config, finish func(*Tx) error) (err error) {
	e, err := openEngine(ctx, cfg)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.close()) }()
	target := &DB{engine: e}
	return e.changeSchema(ctx, func(tx *Tx) error {
		found, err := target.inspect(ctx, tx, cfg)
		if err != nil {
			return err
		}
		if found.used {
			return fmt.Errorf("a portal's data %w in %s: restore into a new folder or an empty database",
				ErrExists, cfg.Location())
		}
		if err := tx.migrate(ctx, found); err != nil {
			return err
		}
		if err := db.View(ctx, func(snapshot Querier) error { return db.copyTables(ctx, snapshot, tx) }); err != nil {
			return err
		}
		if err := finish(tx); err != nil {
			return err
		}
		// This comes last, so that a copy which fails leaves no key file.
		return placeKeyFile(cfg.keyFile(), db.keys.fileKey)
	})
}

// copyTables copies all tables from a snapshot of the database.
func (db *DB) copyTables(ctx context.Context, snapshot Querier, to *Tx) error {
	tables, err := ownTables()
	if err != nil {
		return err
	}
	// The key file that goes with the copy must open it.
	if _, _, err := db.keyRows(ctx, snapshot); err != nil {
		return err
	}
	for _, table := range tables {
		if err := copyTable(ctx, snapshot, to, table); err != nil {
			return fmt.Errorf("copy the table %s: %w", table, err)
		}
	}
	// A copy must unlock no door, whatever the clock of its database says.
	const expire = `UPDATE unlocks SET expires_at = requested_at WHERE state IN ('waiting', 'taken')`
	if err := to.Exec(ctx, expire); err != nil {
		return err
	}
	return to.catchUpWithReads(ctx)
}

func copyTable(ctx context.Context, from Querier, to *Tx, table string) error {
	// A migration may have put rows there.
	if err := to.Exec(ctx, `DELETE FROM `+table); err != nil {
		return err
	}
	types, err := columnTypes(ctx, to, table)
	if err != nil {
		return err
	}
	names := make([]string, len(types))
	values := make([]any, len(types))
	targets := make([]any, len(types))
	for i, column := range types {
		names[i] = column.Name()
		targets[i] = &values[i]
	}
	rows, err := from.QueryContext(ctx, `SELECT "`+strings.Join(names, `", "`)+`" FROM `+table)
	if err != nil {
		return err
	}
	defer rows.Close()
	err = to.engine.copy(ctx, to.conn, table, names, func(yield func([]any, error) bool) {
		for rows.Next() {
			err := rows.Scan(targets...)
			for i, column := range types {
				values[i] = portable(values[i], column)
			}
			if !yield(values, err) {
				return
			}
		}
	})
	return errors.Join(err, rows.Err())
}

func columnTypes(ctx context.Context, q Querier, table string) ([]*sql.ColumnType, error) {
	rows, err := q.QueryContext(ctx, `SELECT * FROM `+table+` LIMIT 0`)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	types, err := rows.ColumnTypes()
	return types, errors.Join(err, rows.Err())
}

// portable undoes two habits of SQLite: a boolean is a number, and an empty blob
// comes as nil, which a driver would write as NULL.
func portable(value any, column *sql.ColumnType) any {
	switch v := value.(type) {
	case int64:
		if column.DatabaseTypeName() == "BOOL" {
			return v != 0
		}
	case []byte:
		if v == nil {
			return []byte{}
		}
	}
	return value
}
