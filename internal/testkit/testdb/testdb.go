// Package testdb gives tests empty databases on both engines.
package testdb

import (
	"context"
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
)

// SQLite returns an empty data folder.
func SQLite(t testing.TB) storage.Config { return storage.Config{Dir: t.TempDir()} }

// Postgres creates a database on the server that HIP_TEST_POSTGRES names. If
// HIP_TEST_POOL_SIZE is set, it is reached through a pooler with so many sessions.
func Postgres(t testing.TB) storage.Config {
	t.Helper()
	cfg := PostgresWith(t, "")
	if poolSize > 0 {
		return Pooled(t, cfg, poolSize)
	}
	return cfg
}

// PostgresWith creates a database with some options of CREATE DATABASE, and no pooler.
func PostgresWith(t testing.TB, options string) storage.Config {
	t.Helper()
	server := os.Getenv("HIP_TEST_POSTGRES")
	if server == "" {
		need.Missing(t, "PostgreSQL, at the URL in HIP_TEST_POSTGRES")
	}
	name := "test_" + strings.ToLower(rand.Text())
	Exec(t, server, "CREATE DATABASE "+name+" "+options)
	t.Cleanup(func() { Exec(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })
	u := need.Must(url.Parse(server))
	u.Path = "/" + name
	return storage.Config{Dir: t.TempDir(), URL: u.String()}
}

// Exec runs a statement on PostgreSQL, past any pooler.
func Exec(t testing.TB, url, statement string) {
	t.Helper()
	ctx := context.WithoutCancel(t.Context()) // it also runs in clean-ups
	conn, err := pgx.Connect(ctx, Direct(storage.Config{URL: url}).URL)
	need.NoError(t, err)
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	need.NoError(t, err)
}

// Engines has, by the name of each engine, the function that makes an empty database.
var Engines = map[string]func(testing.TB) storage.Config{"sqlite": SQLite, "postgres": Postgres}

// Each runs a test on both engines, in parallel. A run for the pooler leaves out SQLite.
func Each(t *testing.T, test func(*testing.T, storage.Config)) {
	t.Parallel()
	for name, create := range Engines {
		if poolSize > 0 && name == "sqlite" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, create(t))
		})
	}
}

// Open opens a store for the length of a test.
func Open(t testing.TB, cfg storage.Config) *storage.Store {
	t.Helper()
	s, err := storage.Open(t.Context(), cfg)
	need.NoError(t, err)
	t.Cleanup(func() { need.NoError(t, s.Close()) })
	return s
}

// OpenDB opens a database for the length of a test, as the package of a subject takes it.
func OpenDB(t testing.TB, cfg storage.Config) *store.DB {
	t.Helper()
	return (*store.DB)(Open(t, cfg))
}

// Behind connects to a database behind the store's back, to look at its rows or to set
// up what no operation would.
func Behind(t testing.TB, cfg storage.Config) *sql.DB {
	driver, name := "pgx", Direct(cfg).URL
	if name == "" {
		driver, name = "sqlite", filepath.Join(cfg.Dir, "portal.db")
	}
	db := need.Must(sql.Open(driver, name))
	t.Cleanup(func() { db.Close() })
	return db
}

// WatchTrail returns a function that checks the entries which the audit trail has gained
// since its last call. Each is given as "action: subject".
func WatchTrail(t testing.TB, db *store.DB) func(want ...string) {
	const query = `SELECT action || ': ' || subject FROM audit ORDER BY id`
	var seen int
	return func(want ...string) {
		t.Helper()
		trail := need.Must(store.Values[string](t.Context(), db, query))
		if got := trail[seen:]; !slices.Equal(got, want) {
			t.Errorf("the audit trail has gained\n%q, want\n%q", got, want)
		}
		seen = len(trail)
	}
}
