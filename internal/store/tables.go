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

// holdsData reports whether a portal has used the database, and changes nothing. It
// refuses one in which another program has taken a name that the portal needs.
func (db *DB) holdsData(ctx context.Context) (bool, error) {
	present, err := Values[string](ctx, db, db.engine.listTables())
	if err != nil {
		return false, err
	}
	// The first migration creates these at once, so together they mark our database.
	for _, mark := range []string{versionTable, "counters", "keys", "fingerprints"} {
		if !slices.Contains(present, mark) {
			return false, db.checkNamesAreFree(ctx, present)
		}
	}
	return Value[bool](ctx, db, `SELECT COUNT(*) > 0 FROM keys`)
}

// checkNamesAreFree fails if one of the tables that are present has the name of one of ours.
func (db *DB) checkNamesAreFree(ctx context.Context, present []string) error {
	own, err := ownTables()
	if err != nil {
		return err
	}
	for _, table := range present {
		taken := slices.Contains(own, table)
		if table == versionTable {
			// A first start that was interrupted leaves this table, with no version in it.
			last, err := Value[int64](ctx, db, `SELECT COALESCE(MAX(version_id), 0) FROM `+table)
			taken = err != nil || last > 0
		}
		if taken {
			return fmt.Errorf("another program's table %s is in the way: "+
				"give the portal a database or a schema of its own", table)
		}
	}
	return nil
}
