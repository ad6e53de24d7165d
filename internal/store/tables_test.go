package store_test

import (
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// A backup copies a database of either engine into SQLite, column by column. It would
// silently leave out what only PostgreSQL has.
func TestBothEnginesHaveTheSameColumns(t *testing.T) {
	t.Parallel()
	columns := func(cfg storage.Config, query string) []string {
		names := need.Must(store.Values[string](t.Context(), testdb.OpenDB(t, cfg), query))
		slices.Sort(names)
		return names
	}
	postgres := columns(testdb.Postgres(t), `SELECT table_name || '.' || column_name
		FROM information_schema.columns WHERE table_schema = current_schema()`)
	sqlite := columns(testdb.SQLite(t), `SELECT t.name || '.' || c.name
		FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%'`)
	if !slices.Equal(postgres, sqlite) {
		t.Errorf("PostgreSQL has\n%v\nand SQLite has\n%v", postgres, sqlite)
	}
}

// This fails for a table whose migration does not create it in the way that backups
// recognise.
func TestABackupKnowsEveryTable(t *testing.T) {
	t.Parallel()
	const query = `SELECT name FROM sqlite_schema
		WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'schema_versions' ORDER BY name`
	created := need.Must(store.Values[string](t.Context(), testdb.OpenDB(t, testdb.SQLite(t)), query))
	copied := slices.Sorted(slices.Values(need.Must(store.OwnTables())))
	if !slices.Equal(created, copied) {
		t.Errorf("the migrations create\n%v\nand a backup copies\n%v", created, copied)
	}
}
