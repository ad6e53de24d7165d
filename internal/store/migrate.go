package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

const versionTable = "schema_versions"

//go:embed migrations
var migrations embed.FS

func (db *DB) migrator() (*goose.Provider, error) {
	dialect, folder := db.engine.migrations()
	files, err := fs.Sub(migrations, "migrations/"+folder)
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(dialect, db.engine.reader(), files,
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true))
}

// versions returns the database's version and this program's. It refuses a database
// from a later release.
func versions(ctx context.Context, migrator *goose.Provider) (have, want int64, err error) {
	have, want, err = migrator.GetVersions(ctx)
	if err != nil {
		return 0, 0, fmt.Errorf("read the database's version: %w", err)
	}
	if have > want {
		return 0, 0, fmt.Errorf("the database has version %d and this program knows only %d: upgrade the program",
			have, want)
	}
	return have, want, nil
}

// migrate applies the migrations that the database lacks. The caller holds lockSchema's lock.
func (db *DB) migrate(ctx context.Context) error {
	migrator, err := db.migrator()
	if err != nil {
		return err
	}
	have, want, err := versions(ctx, migrator)
	if err != nil || have == want {
		return err
	}
	if _, err := migrator.Up(ctx); err != nil {
		return fmt.Errorf("migrate the database from version %d to %d: %w", have, want, err)
	}
	return nil
}
