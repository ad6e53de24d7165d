package store

import (
	"context"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
)

var createTable = regexp.MustCompile(`(?m)^CREATE TABLE (\w+)`)

// ownTables returns the tables that the migrations create, in their order. A database
// can hold other programs' tables beside them.
func ownTables() (tables []string, err error) {
	files, err := fs.Glob(migrations, "migrations/sqlite/*.sql")
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		text, err := migrations.ReadFile(file)
		if err != nil {
			return nil, err
		}
		for _, match := range createTable.FindAllSubmatch(text, -1) {
			tables = append(tables, string(match[1]))
		}
	}
	return tables, nil
}

// A finding is what a database was found to hold.
type finding struct {
	used         bool // by a portal, which has given it a data key
	listsVersion bool // it has the table of versions
	version      int64
	pending      []migration
}

// inspect looks at a database, and changes nothing. It refuses one from a later release,
// and one in which another program has taken a name that the portal needs.
func (db *DB) inspect(ctx context.Context, q Querier, cfg Config) (found finding, err error) {
	present, err := Values[string](ctx, q, db.engine.listTables())
	if err == nil {
		found, err = inspectTables(ctx, q, present)
	}
	if err != nil {
		return found, fmt.Errorf("%s: %w", cfg.Location(), err)
	}
	found.pending, err = migrationsAfter(db.engine, found.version)
	return found, err
}

func inspectTables(ctx context.Context, q Querier, present []string) (found finding, err error) {
	found.listsVersion = slices.Contains(present, versionTable)
	// The first migration creates these at once, so together they mark our database.
	for _, mark := range []string{versionTable, "counters", "keys", "fingerprints"} {
		if !slices.Contains(present, mark) {
			return found, checkNamesAreFree(ctx, q, present)
		}
	}
	found.version, err = Value[int64](ctx, q, selectVersion)
	if err != nil {
		return found, err
	}
	found.used, err = Value[bool](ctx, q, `SELECT COUNT(*) > 0 FROM keys`)
	return found, err
}

// checkNamesAreFree fails if one of the tables that are present has the name of one of ours.
func checkNamesAreFree(ctx context.Context, q Querier, present []string) error {
	own, err := ownTables()
	if err != nil {
		return err
	}
	for _, table := range present {
		taken := slices.Contains(own, table)
		if table == versionTable {
			// An interrupted first start of an earlier release leaves this table, with no version in it.
			last, err := Value[int64](ctx, q, selectVersion)
			taken = err != nil || last > 0
		}
		if taken {
			return fmt.Errorf("another program's table %s is in the way: "+
				"give the portal a database or a schema of its own", table)
		}
	}
	return nil
}
