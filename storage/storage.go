// Package storage keeps tags, gateways, tokens and reads, in PostgreSQL or in
// an embedded SQLite file. All of the portal's SQL is here.
//
// Secrets enter and leave this package in clear, and are sealed in the
// database. Any number of processes may use one database at the same time.
package storage

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Errors that the caller's input causes. They come wrapped in a message that
// names it.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	ErrInvalid  = errors.New("invalid")
)

// ErrNoData is how Open refuses to create a database that must exist.
var ErrNoData = errors.New("there is no portal's data")

// Config says where the data is.
type Config struct {
	// Dir holds the SQLite file and the default key file. It is created when
	// one of them is.
	Dir string
	// URL is a PostgreSQL connection string. If it is empty, SQLite is used.
	URL string
	// KeyFile replaces Dir/portal.key.
	KeyFile string
	// MustExist makes Open refuse what it would otherwise create.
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

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	engine engine
	db     *sql.DB // for queries; changes go through write
	keys   *keyring
}

func newStore(e engine) *Store { return &Store{engine: e, db: e.reader()} }

// Open opens the database, creates or migrates its tables, and unlocks it with
// the key file. It makes a key file only for a database that has no key yet.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	e, err := openEngine(ctx, cfg)
	if err != nil {
		return nil, err
	}
	s := newStore(e)
	if err := s.setUp(ctx, cfg); err != nil {
		return nil, errors.Join(err, e.close())
	}
	return s, nil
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
	return openSQLite(cfg.sqliteFile())
}

// isMissing is false for a file that cannot be looked at, whose opening will say why.
func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, os.ErrNotExist)
}

// setUp runs in one process at a time, so that portals can start together.
func (s *Store) setUp(ctx context.Context, cfg Config) error {
	unlock, err := s.engine.lockSchema(ctx)
	if err != nil {
		return fmt.Errorf("lock the database to set it up: %w", err)
	}
	defer unlock()
	used, err := s.holdsData(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", cfg.Location(), err)
	}
	if cfg.MustExist && !used {
		return cfg.noData()
	}
	if err := s.migrate(ctx); err != nil {
		return err
	}
	return s.unlockKeys(ctx, cfg.keyFile())
}

// Reconnect gives up the open connections. After a failover, each would otherwise
// take a time-out of its own to show that it leads nowhere.
func (s *Store) Reconnect() { s.engine.reconnect() }

// Close releases the database.
func (s *Store) Close() error { return s.engine.close() }
