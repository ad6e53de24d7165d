package storage_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func withKey(cfg storage.Config, name string) storage.Config {
	cfg.KeyFile = filepath.Join(cfg.Dir, name+".key")
	return cfg
}

// addKey adds the key file of that name, and opens the database with it.
func addKey(t *testing.T, s *storage.Store, cfg storage.Config, name string) *storage.Store {
	t.Helper()
	need.NoError(t, s.AddKeyFile(t.Context(), withKey(cfg, name).KeyFile))
	return testdb.Open(t, withKey(cfg, name))
}

// wantOpening checks which of the key files in the data folder open the database.
func wantOpening(t *testing.T, cfg storage.Config, want ...string) {
	t.Helper()
	var opening []string
	for _, path := range need.Must(filepath.Glob(filepath.Join(cfg.Dir, "*.key"))) {
		cfg.KeyFile = path
		if s, err := storage.Open(t.Context(), cfg); err == nil {
			opening = append(opening, filepath.Base(cfg.KeyFile))
			need.NoError(t, s.Close())
		}
	}
	wantEqual(t, opening, want)
}

func TestOnlyTheNewestKeyFileRetiresTheOthers(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, first := t.Context(), testdb.Open(t, cfg)
		a := addKey(t, first, cfg, "a")
		b := addKey(t, first, cfg, "b")
		for _, older := range []*storage.Store{first, a} {
			_, err := older.RetireKeyFiles(ctx)
			wantError(t, err, "nothing was retired")
		}
		wantOpening(t, cfg, "a.key", "b.key", "portal.key")

		wantEqual(t, need.Must(b.RetireKeyFiles(ctx)), 2)
		wantEqual(t, need.Must(b.RetireKeyFiles(ctx)), 0)
		_, err := a.RetireKeyFiles(ctx)
		wantError(t, err, "has just been retired")
		wantError(t, a.AddKeyFile(ctx, withKey(cfg, "late").KeyFile), "has just been retired")
		wantError(t, a.Backup(ctx, filepath.Join(cfg.Dir, "backup")), "has just been retired")
		wantOpening(t, cfg, "b.key")

		// The next rotation starts from a key file that was itself added.
		c := addKey(t, b, cfg, "c")
		_, err = b.RetireKeyFiles(ctx)
		wantError(t, err, "nothing was retired")
		wantEqual(t, need.Must(c.RetireKeyFiles(ctx)), 1)
		wantOpening(t, cfg, "c.key")
	})
}

func TestKeyFilesOfUnknownOrderRetireNoneOfEachOther(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, first, db := t.Context(), testdb.Open(t, cfg), testdb.Behind(t, cfg)
		for _, name := range []string{"a", "b"} {
			need.NoError(t, first.AddKeyFile(ctx, withKey(cfg, name).KeyFile))
			// The first release gave each added key a name of 26 random characters.
			need.Must(db.ExecContext(ctx, `UPDATE keys SET name = $1 WHERE name LIKE 'data 2 %'`,
				fmt.Sprintf("data 2%s34567ABCDEFGHIJKLMNOPQZ", name)))
		}
		for _, name := range []string{"portal", "a", "b"} {
			_, err := testdb.Open(t, withKey(cfg, name)).RetireKeyFiles(ctx)
			wantError(t, err, "nothing was retired")
		}
		wantEqual(t, need.Must(addKey(t, first, cfg, "c").RetireKeyFiles(ctx)), 3)
		wantOpening(t, cfg, "c.key")
	})
}

func TestCancellingUndoesOnlyLaterAdditions(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, first := t.Context(), testdb.Open(t, cfg)
		a := addKey(t, first, cfg, "a")
		var last *storage.Store
		for i := range 6 {
			last = addKey(t, first, cfg, fmt.Sprint("lost", i))
		}
		wantIs(t, first.AddKeyFile(ctx, withKey(cfg, "ninth").KeyFile), store.ErrTooManyKeyFiles)
		wantEqual(t, need.Must(last.CancelKeyFiles(ctx)), 0)
		wantEqual(t, need.Must(a.CancelKeyFiles(ctx)), 6)
		_, err := last.RetireKeyFiles(ctx)
		wantError(t, err, "has just been retired")
		wantOpening(t, cfg, "a.key", "portal.key")
	})
}

func TestTwoOperatorsCannotRemoveEachOthersKeyFiles(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, first := t.Context(), testdb.Open(t, cfg)
		next := addKey(t, first, cfg, "next")
		cancelled := make(chan int64)
		go func() {
			n, _ := first.CancelKeyFiles(ctx)
			cancelled <- n
		}()
		retired, _ := next.RetireKeyFiles(ctx)
		wantEqual(t, retired+<-cancelled, 1)
		wantOpening(t, cfg, []string{"portal.key", "next.key"}[retired])
	})
}

func TestAKeyThatTheFirstReleaseAddsLaterIsTheNewest(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx := t.Context()
		a := addKey(t, testdb.Open(t, cfg), cfg, "a")
		wantEqual(t, need.Must(a.RetireKeyFiles(ctx)), 1)
		need.NoError(t, a.AddKeyFile(ctx, withKey(cfg, "b").KeyFile))
		const unnumber = `UPDATE keys SET name = 'data ABCDEFGHIJKLMNOPQRSTUVWXYZ' WHERE name LIKE 'data 3 %'`
		need.Must(testdb.Behind(t, cfg).ExecContext(ctx, unnumber))
		b := testdb.Open(t, withKey(cfg, "b"))

		_, err := a.RetireKeyFiles(ctx)
		wantError(t, err, "nothing was retired")
		wantEqual(t, need.Must(b.CancelKeyFiles(ctx)), 0)
		wantEqual(t, need.Must(b.RetireKeyFiles(ctx)), 1)
		wantOpening(t, cfg, "b.key")
	})
}

func TestARetirementWorksBesideAViewOfTheGateways(t *testing.T) {
	t.Parallel()
	cfg := testdb.Postgres(t)
	next := addKey(t, testdb.Open(t, cfg), cfg, "next")
	testdb.Exec(t, cfg.URL, `CREATE VIEW report AS SELECT * FROM gateways`)
	wantEqual(t, need.Must(next.RetireKeyFiles(t.Context())), 1)
}
