package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	goose "github.com/pressly/goose/v3/database"
)

const (
	versionTable  = "schema_versions"
	selectVersion = `SELECT COALESCE(MAX(version_id), 0) FROM ` + versionTable
)

//go:embed migrations
var migrations embed.FS

// A migration is a file of statements. The files of an engine are numbered from 1, without gaps.
type migration struct {
	version int64
	file    string
}

// migrationsAfter returns those that a database of this version lacks. It refuses a
// version from a later release.
func migrationsAfter(e engine, version int64) (pending []migration, err error) {
	_, folder := e.migrations()
	files, err := fs.Glob(migrations, "migrations/"+folder+"/*.sql")
	if err != nil {
		return nil, err
	}
	if version > int64(len(files)) {
		return nil, fmt.Errorf("the database has version %d and this program knows only %d: upgrade the program",
			version, len(files))
	}
	for i := version; i < int64(len(files)); i++ {
		pending = append(pending, migration{version: i + 1, file: files[i]})
	}
	return pending, nil
}

// migrate applies the migrations that the database lacks, in a transaction of changeSchema.
//
// Goose keeps the table of versions, as it did in the first release. It cannot run the files:
// it would begin transactions of its own, and behind a pooler no lock lasts from one to the next.
func (tx *Tx) migrate(ctx context.Context, found finding) error {
	dialect, _ := tx.engine.migrations()
	versions, err := goose.NewStore(dialect, versionTable)
	if err != nil {
		return err
	}
	if !found.listsVersion {
		if err := versions.CreateVersionTable(ctx, tx.tx); err != nil {
			return err
		}
		if err := versions.Insert(ctx, tx.tx, goose.InsertRequest{Version: 0}); err != nil {
			return err
		}
	}
	ctx = withPurpose(ctx, purpose{migrating: true})
	for _, m := range found.pending {
		if err := m.apply(ctx, tx, versions); err != nil {
			return fmt.Errorf("migrate the database from version %d to %d: %w", found.version, m.version, err)
		}
	}
	return nil
}

func (m migration) apply(ctx context.Context, tx *Tx, versions goose.Store) error {
	statements, err := migrations.ReadFile(m.file)
	if err != nil {
		return err
	}
	if err := tx.Exec(ctx, string(statements)); err != nil {
		return err
	}
	return versions.Insert(ctx, tx.tx, goose.InsertRequest{Version: m.version})
}
