package storage

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/store"
)

// Backup writes the whole database as it is at one moment, and the key file, into a
// new folder. Whatever the engine, that is a data folder with an SQLite file.
func (s *Store) Backup(ctx context.Context, dir string) error { return s.db().Backup(ctx, dir) }

// Restore fills a database that has never been used from a backup, all or nothing.
// If the backup has no key file, that of cfg must open it. The backup is only read.
func Restore(ctx context.Context, dir string, cfg Config) error {
	return store.Restore(ctx, dir, store.Config(cfg))
}
