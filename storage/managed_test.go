package storage_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// This file has what the tests of a managed PostgreSQL share.

// A route leads to a database: directly, or through a pooler.
type route = func(storage.Config) storage.Config

// onBothRoutes runs a test on an empty database, once without a pooler and once with one.
// The test gets the direct way, and the route that the store is to take.
func onBothRoutes(t *testing.T, options string, test func(t *testing.T, cfg storage.Config, via route)) {
	t.Parallel()
	t.Run("direct", func(t *testing.T) {
		t.Parallel()
		test(t, testdb.PostgresWith(t, options), testdb.Direct)
	})
	t.Run("pooled", func(t *testing.T) {
		t.Parallel()
		pooled := func(cfg storage.Config) storage.Config { return testdb.Pooled(t, cfg, 2) }
		test(t, testdb.PostgresWith(t, options), pooled)
	})
}

// alterDatabase gives a database's future sessions some settings.
func alterDatabase(t *testing.T, cfg storage.Config, settings ...string) {
	for _, setting := range settings {
		testdb.Exec(t, cfg.URL, `DO $$ BEGIN
			EXECUTE format($f$ALTER DATABASE %I SET `+setting+`$f$, current_database()); END $$`)
	}
}

// fillAsReleased gives a database the data of the first release.
func fillAsReleased(t *testing.T, cfg storage.Config) {
	need.NoError(t, os.CopyFS(cfg.Dir, os.DirFS(filepath.Join(need.Root(), "e2e/testdata/released/first"))))
	testdb.Exec(t, cfg.URL, string(need.Must(os.ReadFile(filepath.Join(cfg.Dir, "postgres.sql")))))
}

// strangerHolds has another program run a statement, and keep its locks until release is called.
func strangerHolds(t *testing.T, cfg storage.Config, statement string) (release func()) {
	tx := need.Must(testdb.Behind(t, cfg).BeginTx(t.Context(), nil))
	if cfg.URL != "" {
		statement = `SET LOCAL application_name = 'stranger'; SET LOCAL statement_timeout = 0;
			SET LOCAL lock_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;` + statement
	}
	need.Must(tx.ExecContext(t.Context(), statement))
	return func() { need.NoError(t, tx.Rollback()) }
}

// notices collects what a database says of its waits.
type notices struct {
	mu   sync.Mutex // guards text
	text string
}

func (n *notices) listen(ctx context.Context) context.Context {
	return store.WithWaitNotice(ctx, func(what string) {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.text += what + "\n"
	})
}

func (n *notices) String() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.text
}

// await returns once a notice has all the words.
func (n *notices) await(t *testing.T, words ...string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Logf("the notices:\n%s", n)
		}
	}()
	hasAll := func(line string) bool {
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(line, word) })
	}
	need.Eventually(t, "a notice says "+strings.Join(words, " and "), func() bool {
		return slices.ContainsFunc(strings.Split(n.String(), "\n"), hasAll)
	})
}

// openListening opens a store for the length of a test, and collects its notices.
func openListening(t *testing.T, cfg storage.Config) (*storage.Store, *notices) {
	n := new(notices)
	s := need.Must(storage.Open(n.listen(t.Context()), cfg))
	t.Cleanup(func() { need.NoError(t, s.Close()) })
	return s, n
}

// meanwhile starts an operation, and returns a function that waits for its error.
func meanwhile(operation func() error) (result func() error) {
	done := make(chan error, 1)
	go func() { done <- operation() }()
	return func() error { return <-done }
}

func openAndClose(ctx context.Context, cfg storage.Config) error {
	s, err := storage.Open(ctx, cfg)
	if err != nil {
		return err
	}
	return s.Close()
}

func failureOf[T any](_ T, err error) error { return err }
