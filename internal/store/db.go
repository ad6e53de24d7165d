package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Config says where the data is. Its fields are those of storage.Config, which
// describes them and converts to it.
type Config struct {
	Dir       string
	URL       string
	KeyFile   string
	MustExist bool
}

func (c Config) keyFile() string { return cmp.Or(c.KeyFile, filepath.Join(c.Dir, "portal.key")) }

func (c Config) sqliteFile() string { return filepath.Join(c.Dir, "portal.db") }

// Location names the database for a message. It holds no password.
func (c Config) Location() string {
	if c.URL != "" {
		return postgresLocation(c.URL)
	}
	dir, err := filepath.Abs(c.Dir)
	if err != nil {
		return c.Dir
	}
	return dir
}

func (c Config) noData() error { return fmt.Errorf("%w in %s", ErrNoData, c.Location()) }

// A DB is an open database. It is safe for concurrent use.
//
// It must have no exported or embedded field, since storage.Store would export it too.
type DB struct {
	engine engine
	keys   *Keyring
}

// Open opens the database, creates or migrates its tables, and unlocks it with
// the key file. It makes a key file only for a database that has no key yet. The context
// may come from WithWaitNotice.
func Open(ctx context.Context, cfg Config) (*DB, error) {
	e, err := openEngine(ctx, cfg)
	if err != nil {
		return nil, err
	}
	db := &DB{engine: e}
	if err := db.setUp(ctx, cfg); err != nil {
		return nil, errors.Join(err, e.close())
	}
	return db, nil
}

func openEngine(ctx context.Context, cfg Config) (engine, error) {
	if cfg.URL != "" {
		return openPostgres(ctx, cfg.URL)
	}
	if cfg.MustExist && isMissing(cfg.sqliteFile()) {
		return nil, cfg.noData()
	}
	if err := os.MkdirAll(cfg.Dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data folder: %w", err)
	}
	return openSQLite(ctx, cfg.sqliteFile())
}

// isMissing reports whether a file is known not to exist. It is false for one that cannot
// be looked at, since opening that will say why.
func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, os.ErrNotExist)
}

// setUp migrates and unlocks the database. If that changes anything it runs in one process
// at a time, so that portals can start together. Otherwise it only reads.
func (db *DB) setUp(ctx context.Context, cfg Config) error {
	err := db.View(ctx, func(q Querier) error { return db.unlockUnchanged(ctx, q, cfg) })
	if !errors.Is(err, errMustWrite) && !errors.Is(err, ErrNoData) {
		return err
	}
	return db.engine.changeSchema(ctx, func(tx *Tx) error {
		found, err := db.inspect(ctx, tx, cfg)
		if err != nil {
			return err
		}
		if cfg.MustExist && !found.used {
			return cfg.noData()
		}
		if err := tx.migrate(ctx, found); err != nil {
			return err
		}
		if !found.used {
			return db.createDataKey(ctx, tx, cfg.keyFile())
		}
		return db.unlockKeys(ctx, tx, cfg.keyFile())
	})
}

// errMustWrite means that a database cannot be opened without being changed.
var errMustWrite = errors.New("the database must be written to")

// unlockUnchanged unlocks a database, and only reads it. If that would need a migration,
// it returns errMustWrite.
func (db *DB) unlockUnchanged(ctx context.Context, q Querier, cfg Config) error {
	found, err := db.inspect(ctx, q, cfg)
	switch {
	case err != nil:
		return err
	case !found.used:
		return cfg.noData()
	case len(found.pending) > 0:
		return errMustWrite
	}
	return db.unlockKeys(ctx, q, cfg.keyFile())
}

// Reconnect gives up the open connections. After a failover, each would otherwise
// take a time-out of its own to show that it leads nowhere.
func (db *DB) Reconnect() { db.engine.reconnect() }

// CheckRoom fails if the database's disk is full. A small change can still succeed then,
// if it fits in its page.
func (db *DB) CheckRoom(ctx context.Context) error { return db.engine.checkRoom(ctx) }

// Close releases the database.
func (db *DB) Close() error { return db.engine.close() }
