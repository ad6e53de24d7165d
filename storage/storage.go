// Package storage keeps a portal's tags with their doors, its reads, its gateways and its
// tokens, in PostgreSQL or in an embedded SQLite file.
//
// Secrets enter and leave this package in clear, and are sealed in the database under a
// key file. Any number of processes may use one database at the same time. What an
// operator changes is written to an audit trail in the same transaction.
package storage

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/store"
)

// Errors that the caller's input causes. They come wrapped in a message that
// names it, so test for them with errors.Is.
var (
	ErrNotFound = store.ErrNotFound
	ErrExists   = store.ErrExists
	ErrInvalid  = store.ErrInvalid
)

// ErrNoData is how Open refuses to create a database that must exist.
var ErrNoData = store.ErrNoData

// ErrDamaged means that a sealed value was altered, or moved to another row.
var ErrDamaged = store.ErrDamaged

// ErrUnconfirmed means that a commit was sent and not answered. The change may
// or may not have been made.
var ErrUnconfirmed = store.ErrUnconfirmed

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

// Location names the database for a message. It holds no password.
func (c Config) Location() string { return store.Config(c).Location() }

// A Store is an open database. It is safe for concurrent use.
type Store store.DB

// db returns what lies beneath the store. The packages of other subjects reach it by the
// same conversion, so it needs no exported method.
func (s *Store) db() *store.DB { return (*store.DB)(s) }

func (s *Store) keys() *store.Keyring { return s.db().Keys() }

// Open opens the database, creates or migrates its tables, and unlocks it with
// the key file. It makes a key file only for a database that has no key yet.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	db, err := store.Open(ctx, store.Config(cfg))
	return (*Store)(db), err
}

// Revisions tell a running portal what it has to fetch. Each only grows.
type Revisions struct {
	Tags   int64 // no tag or grant has a higher ID
	Access int64 // grows when a gateway, a token or a door changes
	Reads  int64 // no read has a higher ID yet, and every later read will
}

// Revisions returns the present ones. It is cheap enough to be called many times a second.
func (s *Store) Revisions(ctx context.Context) (Revisions, error) {
	counters, err := s.db().Counters(ctx)
	if err != nil {
		return Revisions{}, err
	}
	lastRead, err := s.db().LastRead(ctx)
	return Revisions{Tags: counters.Tags, Access: counters.Access, Reads: lastRead}, err
}

// Reconnect gives up the open connections. After a failover, each would otherwise
// take a time-out of its own to show that it leads nowhere.
func (s *Store) Reconnect() { s.db().Reconnect() }

// Close releases the database.
func (s *Store) Close() error { return s.db().Close() }
