package store_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

var flagOrCommand = regexp.MustCompile(`--[a-z]|'portal |command`)

// wantKind checks that a program can tell a failure by its kind, and that the message
// suits any program.
func wantKind(t *testing.T, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("got %v, want an error of the kind %q", err, kind)
	} else if flagOrCommand.MatchString(err.Error()) {
		t.Errorf("this names a flag or a command: %v", err)
	}
}

func TestFailuresOfKeyFilesHaveKinds(t *testing.T) {
	t.Parallel()
	ctx, cfg, other := t.Context(), testdb.SQLite(t), testdb.SQLite(t)
	db := testdb.OpenDB(t, cfg)
	testdb.Open(t, other)
	path := func(n int) string { return filepath.Join(cfg.Dir, fmt.Sprint(n, ".key")) }

	_, err := store.Open(ctx, store.Config{Dir: cfg.Dir, KeyFile: path(0)})
	wantKind(t, err, store.ErrKeyFileMissing)
	_, err = store.Open(ctx, store.Config{Dir: cfg.Dir, KeyFile: filepath.Join(other.Dir, "portal.key")})
	wantKind(t, err, store.ErrWrongKeyFile)

	for n := range 7 {
		need.NoError(t, db.AddKeyFile(ctx, path(n)))
	}
	err = db.AddKeyFile(ctx, path(7))
	wantKind(t, err, store.ErrTooManyKeyFiles)
	wantKind(t, err, store.ErrInvalid)
	_, err = db.RetireKeyFiles(ctx)
	wantKind(t, err, store.ErrNewerKeyFile)

	// The first release gave no number to the keys that it added.
	const unnumber = `UPDATE keys SET name = 'data ' || substr(name, 8) WHERE name <> 'data'`
	need.Must(testdb.Behind(t, cfg).ExecContext(ctx, unnumber))
	_, err = testdb.OpenDB(t, storage.Config{Dir: cfg.Dir, KeyFile: path(6)}).RetireKeyFiles(ctx)
	wantKind(t, err, store.ErrKeyOrderUnknown)
}

func TestFailuresOfARestoreHaveKinds(t *testing.T) {
	t.Parallel()
	ctx, other := t.Context(), testdb.SQLite(t)
	testdb.Open(t, other)
	backup := filepath.Join(t.TempDir(), "backup")
	need.NoError(t, testdb.OpenDB(t, testdb.SQLite(t)).Backup(ctx, backup))
	restore := func(dir, keyFile string) error {
		return store.Restore(ctx, dir, store.Config{Dir: t.TempDir(), KeyFile: keyFile})
	}

	wantKind(t, restore(filepath.Join(backup, "portal.db"), ""), store.ErrNotABackup)
	wantKind(t, restore(t.TempDir(), ""), store.ErrNotABackup)
	err := restore(backup, filepath.Join(other.Dir, "portal.key"))
	wantKind(t, err, store.ErrKeyFileInTheWay)
	wantKind(t, err, store.ErrExists)
	need.NoError(t, os.Remove(filepath.Join(backup, "portal.key")))
	wantKind(t, restore(backup, ""), store.ErrBackupWithoutKey)
}
