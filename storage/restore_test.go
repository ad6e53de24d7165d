package storage_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func run(t *testing.T, command string, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), need.Command(t, command), args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", command, err, out)
	}
}

// newBackup returns a backup of a database with one tag.
func newBackup(t *testing.T) string {
	s, dir := testdb.Open(t, testdb.SQLite(t)), filepath.Join(t.TempDir(), "backup")
	load(t, s, row(1, "a"))
	need.NoError(t, s.Backup(t.Context(), dir))
	return dir
}

// copyOfARunningPortal copies files of a data folder whose one tag is still in the WAL.
func copyOfARunningPortal(t *testing.T, files ...string) string {
	cfg, dir := testdb.SQLite(t), t.TempDir()
	load(t, testdb.Open(t, cfg), row(1, "a"))
	for _, name := range append(files, "portal.db", "portal.key") {
		run(t, "cp", filepath.Join(cfg.Dir, name), dir)
	}
	return dir
}

// backupOfVersion7 runs the first seven migrations, and fills their tables from a backup of today.
func backupOfVersion7(t *testing.T) string {
	today, dir := newBackup(t), t.TempDir()
	run(t, "cp", filepath.Join(today, "portal.key"), dir)
	db := testdb.Behind(t, storage.Config{Dir: dir})
	db.SetMaxOpenConns(1) // since ATTACH holds for one connection
	do := func(query string) { need.Must(db.ExecContext(t.Context(), query)) }
	for _, path := range need.Must(filepath.Glob("../internal/store/migrations/sqlite/000[1-7]_*.sql")) {
		do(string(need.Must(os.ReadFile(path))))
	}
	need.Must(db.ExecContext(t.Context(), `ATTACH ? AS today`, filepath.Join(today, "portal.db")))
	var copyRows string
	need.NoError(t, db.QueryRowContext(t.Context(), `
		SELECT group_concat(format('INSERT OR IGNORE INTO main.%s SELECT %s FROM today.%s', name,
			(SELECT group_concat(name) FROM pragma_table_info(t.name, 'main')), name), ';')
		FROM main.sqlite_schema t
		WHERE type = 'table' AND name NOT IN ('counters', 'sqlite_sequence')`).Scan(&copyRows))
	do(copyRows)
	do(`CREATE TABLE schema_versions AS SELECT * FROM today.schema_versions WHERE version_id <= 7`)
	need.NoError(t, db.Close())
	return dir
}

func TestRestoreFromAReadOnlyMount(t *testing.T) {
	t.Parallel()
	if !need.Namespace(t) {
		return
	}
	for name, dir := range map[string]string{
		"a backup":             newBackup(t),
		"an older schema":      backupOfVersion7(t),
		"a WAL":                copyOfARunningPortal(t, "portal.db-wal"),
		"a WAL with its index": copyOfARunningPortal(t, "portal.db-wal", "portal.db-shm"),
	} {
		t.Run(name, func(t *testing.T) {
			run(t, "mount", "--bind", "-o", "ro", dir, dir)
			defer run(t, "umount", dir)
			wantError(t, os.WriteFile(filepath.Join(dir, "probe"), nil, 0o600), "read-only file system")
			target := testdb.SQLite(t)
			need.NoError(t, storage.Restore(t.Context(), dir, target))
			wantEqual(t, exported(t, testdb.Open(t, target)), "1@0=a")

			_, err := storage.Open(t.Context(), storage.Config{Dir: dir, MustExist: true})
			wantError(t, err, "read-only file system")
		})
	}
}

func filesIn(dir string) map[string]string {
	files := map[string]string{}
	for _, entry := range need.Must(os.ReadDir(dir)) {
		files[entry.Name()] = string(need.Must(os.ReadFile(filepath.Join(dir, entry.Name()))))
	}
	return files
}

func TestRestoreDoesNotChangeTheBackup(t *testing.T) {
	t.Parallel()
	for _, dir := range []string{newBackup(t), backupOfVersion7(t)} {
		before := filesIn(dir)
		need.NoError(t, storage.Restore(t.Context(), dir, testdb.SQLite(t)))
		after := filesIn(dir)
		wantEqual(t, len(after), 2)
		wantEqual(t, after["portal.db"] == before["portal.db"], true)
	}
}

func TestRestoreNamesWhatIsWrongWithTheBackup(t *testing.T) {
	t.Parallel()
	for want, spoil := range map[string]func(db, key string) error{
		"no such file":     func(db, _ string) error { return os.RemoveAll(filepath.Dir(db)) },
		"has no portal.db": func(db, _ string) error { return os.Remove(db) },
		"not a database":   func(db, key string) error { return os.WriteFile(db, need.Must(os.ReadFile(key)), 0o600) },
		"malformed":        func(db, _ string) error { return os.Truncate(db, 20_000) },
		"no portal's data": func(db, _ string) error { return os.Truncate(db, 0) },
		"has no key file":  func(_, key string) error { return os.Remove(key) },
		"not the one that sealed": func(_, key string) error {
			return os.Rename(filepath.Join(newBackup(t), "portal.key"), key)
		},
		"upgrade the program": func(db, _ string) error {
			later := testdb.Behind(t, storage.Config{Dir: filepath.Dir(db)})
			need.Must(later.ExecContext(t.Context(),
				`INSERT INTO schema_versions (version_id, is_applied) VALUES (99, 1)`))
			return later.Close()
		},
	} {
		dir, target := newBackup(t), storage.Config{Dir: filepath.Join(t.TempDir(), "new")}
		need.NoError(t, spoil(filepath.Join(dir, "portal.db"), filepath.Join(dir, "portal.key")))
		wantError(t, storage.Restore(t.Context(), dir, target), want)
		_, err := os.Stat(target.Dir)
		wantIs(t, err, os.ErrNotExist)
	}
	file := filepath.Join(newBackup(t), "portal.db")
	wantIs(t, storage.Restore(t.Context(), file, testdb.SQLite(t)), store.ErrNotABackup)
}
