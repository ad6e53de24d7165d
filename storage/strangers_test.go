package storage_test

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// addStranger creates a table of another program, with one row.
func addStranger(t *testing.T, db *sql.DB, table string) {
	need.Must(db.ExecContext(t.Context(), `CREATE TABLE `+table+` (line BIGINT, name TEXT)`))
	need.Must(db.ExecContext(t.Context(), `INSERT INTO `+table+` VALUES (1, 'theirs')`))
}

func wantUntouched(t *testing.T, db *sql.DB, table string) {
	t.Helper()
	var (
		rows int
		name string
	)
	err := db.QueryRowContext(t.Context(), `SELECT COUNT(*), MIN(name) FROM `+table).Scan(&rows, &name)
	if err != nil || rows != 1 || name != "theirs" {
		t.Errorf("the table %s has %d rows, from %q: %v", table, rows, name, err)
	}
}

func tableCount(t *testing.T, cfg storage.Config) (n int) {
	query := `SELECT COUNT(*) FROM sqlite_schema WHERE type = 'table'`
	if cfg.URL != "" {
		query = `SELECT COUNT(*) FROM pg_tables WHERE schemaname = 'public'`
	}
	need.NoError(t, testdb.Behind(t, cfg).QueryRowContext(t.Context(), query).Scan(&n))
	return n
}

func importBesideStrangers(t *testing.T, cfg storage.Config) {
	s, db := testdb.Open(t, cfg), testdb.Behind(t, cfg)
	addStranger(t, db, "staged")
	addStranger(t, db, "settled")
	rows := []storage.NewTag{row(1, "a"), row(1, "a"), keyRow(2, 10, "b")}
	wantEqual(t, load(t, s, rows...), storage.ImportResult{Added: 2, Repeated: 1})
	wantEqual(t, load(t, s, rows...), storage.ImportResult{Unchanged: 2, Repeated: 1})
	wantUntouched(t, db, "staged")
	wantUntouched(t, db, "settled")
}

func TestAnImportLeavesOtherTablesAlone(t *testing.T) { testdb.Each(t, importBesideStrangers) }

// PostgreSQL looks at temporary tables first, unless the search path says otherwise.
func TestAnImportLeavesOtherTablesAloneWhateverTheSearchPath(t *testing.T) {
	t.Parallel()
	cfg := testdb.Postgres(t)
	testdb.Exec(t, cfg.URL, `DO $$ BEGIN
		EXECUTE format('ALTER DATABASE %I SET search_path = public, pg_temp', current_database()); END $$`)
	importBesideStrangers(t, cfg)
}

func TestADatabaseWithAnotherProgramsTableOfOurNameIsRefused(t *testing.T) {
	for _, table := range []string{"keys", "audit", "schema_versions"} {
		t.Run(table, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, cfg storage.Config) {
				db := testdb.Behind(t, cfg)
				addStranger(t, db, table)
				for _, mustExist := range []bool{false, true} {
					cfg.MustExist = mustExist
					_, err := storage.Open(t.Context(), cfg)
					wantError(t, err, "another program's table "+table)
				}
				wantUntouched(t, db, table)
				wantEqual(t, tableCount(t, cfg), 1)
			})
		})
	}
}

func TestARestoreLeavesOtherTablesAlone(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		backup := storage.Config{Dir: filepath.Join(t.TempDir(), "backup")}
		need.NoError(t, testdb.Open(t, testdb.SQLite(t)).Backup(t.Context(), backup.Dir))
		need.Must(testdb.Behind(t, backup).ExecContext(t.Context(), `CREATE TABLE notes (line BIGINT, name TEXT)`))
		db := testdb.Behind(t, cfg)
		addStranger(t, db, "notes")
		need.NoError(t, storage.Restore(t.Context(), backup.Dir, cfg))
		wantUntouched(t, db, "notes")
	})
}
