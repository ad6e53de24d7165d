package storage_test

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// releasedSchemaLock has the key with which the first release sets up a database.
	releasedSchemaLock = `SELECT pg_advisory_xact_lock(x'4849502d54'::bigint)`
	// runningImport takes the lock that an import holds.
	runningImport = `UPDATE counters SET value = value WHERE name = 'tags'`

	heldByStranger = `(application "stranger", role "`
)

// impatient are limits that a wait of a second is well over.
var impatient = []string{
	"statement_timeout = '400ms'", "lock_timeout = '300ms'", "idle_in_transaction_session_timeout = '400ms'",
}

func TestAnOperationSaysWhatItWaitsForAndOutlastsTheServersLimits(t *testing.T) {
	type operation = func(*testing.T, *storage.Store) error
	importOne := func(t *testing.T, s *storage.Store) error {
		return failureOf(s.Import(t.Context(), list(row(2, "b")), storage.ImportOptions{}))
	}
	revoke := func(t *testing.T, s *storage.Store) error { return s.RevokeTag(t.Context(), epcOf(1)) }
	lookUp := func(t *testing.T, s *storage.Store) error { return failureOf(s.Tag(t.Context(), epcOf(1))) }
	backUp := func(t *testing.T, s *storage.Store) error {
		return s.Backup(t.Context(), filepath.Join(t.TempDir(), "backup"))
	}
	loadTags := func(t *testing.T, s *storage.Store) (err error) {
		for _, err = range s.Credentials(t.Context(), 0, time.Time{}) {
			continue
		}
		return err
	}
	commit := func(t *testing.T, s *storage.Store) error {
		return failureOf(s.Record(t.Context(), []storage.Proof{proof(1, 1, 1)}))
	}
	cases := []struct {
		run          operation
		held, notice string
	}{
		{importOne, runningImport, "another import"},
		{revoke, `UPDATE tags SET label = 'their secret'`, "a lock on a row of the table tags"},
		{lookUp, `LOCK TABLE tags`, "a lock on the table tags"},
		{loadTags, `LOCK TABLE tags`, "a lock on the table tags"},
		{backUp, `LOCK TABLE grants`, "a lock on the table grants"},
		{commit, `LOCK TABLE reads`, "a lock on the table reads"},
	}
	t.Parallel()
	for _, c := range cases {
		t.Run(c.notice, func(t *testing.T) {
			onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
				alterDatabase(t, cfg, impatient...)
				s, said := openListening(t, via(cfg))
				load(t, s, row(1, "a"))
				release := strangerHolds(t, cfg, c.held)
				result := meanwhile(func() error { return c.run(t, s) })
				said.await(t, c.notice, heldByStranger)
				release()
				need.NoError(t, result())
				if strings.Contains(said.String(), "their secret") {
					t.Errorf("a notice quotes another session: %s", said)
				}
			})
		})
	}
}

func TestAnOperationThatGivesUpNamesItsWait(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s, said := openListening(t, cfg)
		defer strangerHolds(t, cfg, runningImport)()
		ctx, cancel := context.WithCancel(t.Context())
		result := meanwhile(func() error {
			return failureOf(s.Import(ctx, list(row(1, "a")), storage.ImportOptions{}))
		})
		said.await(t, "import")
		cancel()
		err := result()
		wantIs(t, err, context.Canceled)
		wantError(t, err, "gave up waiting for ")
		wantError(t, err, "import")
	})
}

func TestARevocationSaysWhichCommitItWaitsFor(t *testing.T) {
	t.Parallel()
	cfg := testdb.Postgres(t)
	s, said := openListening(t, cfg)
	load(t, s, row(1, "a"))
	release := strangerHolds(t, cfg, `SELECT share_gate()`)
	result := meanwhile(func() error { return s.RevokeTag(t.Context(), epcOf(1)) })
	said.await(t, "a commit of reads", heldByStranger)
	release()
	need.NoError(t, result())
}

func TestAWaitIsReportedThoughThePoolerHasNoSessionToAskWith(t *testing.T) {
	t.Parallel()
	cfg := testdb.Pooled(t, testdb.Postgres(t), 1)
	s, said := openListening(t, cfg)
	release := strangerHolds(t, cfg, runningImport)
	imported := meanwhile(func() error {
		return failureOf(s.Import(t.Context(), list(row(1, "a")), storage.ImportOptions{}))
	})
	said.await(t, "another import", "no session free")
	opened := meanwhile(func() error { return openAndClose(said.listen(t.Context()), cfg) })
	said.await(t, "a free session of the pooler")
	release()
	need.NoError(t, imported())
	need.NoError(t, opened())
}

func TestASlowQueryKeepsTheServersLimitAndNamesIt(t *testing.T) {
	onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
		alterDatabase(t, cfg, impatient...)
		_, err := store.Values[string](t.Context(), testdb.OpenDB(t, via(cfg)), `SELECT pg_sleep(60)`)
		wantError(t, err, "SET statement_timeout")
	})
}

func TestSettingUpWaitsForAReleasedProgramThatDoesTheSame(t *testing.T) {
	t.Parallel()
	cfg := testdb.Pooled(t, testdb.Postgres(t), 1)
	alterDatabase(t, cfg, impatient...)
	release := strangerHolds(t, cfg, releasedSchemaLock)
	var said notices
	result := meanwhile(func() error { return openAndClose(said.listen(t.Context()), cfg) })
	said.await(t, "setting up the database", heldByStranger)
	release()
	need.NoError(t, result())

	// A database that is up to date opens without the lock.
	defer strangerHolds(t, cfg, releasedSchemaLock)()
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	need.NoError(t, openAndClose(ctx, cfg))
}

func TestOpeningSQLiteSaysThatAnotherProcessSetsItUp(t *testing.T) {
	t.Parallel()
	cfg := testdb.SQLite(t)
	lock := flock.New(filepath.Join(cfg.Dir, "portal.db.lock"))
	need.NoError(t, lock.Lock())
	var said notices
	result := meanwhile(func() error { return openAndClose(said.listen(t.Context()), cfg) })
	said.await(t, "setting up the database", "portal.db.lock")
	need.NoError(t, lock.Unlock())
	need.NoError(t, result())
}

func TestAMigrationStepsBackForPortalsWhileItWaitsForAnImport(t *testing.T) {
	onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
		fillAsReleased(t, cfg)
		portal := need.Must(testdb.Behind(t, cfg).Conn(t.Context())) // which has no time limits
		defer portal.Close()
		alterDatabase(t, cfg, impatient...)
		release := strangerHolds(t, cfg, runningImport)
		var said notices
		routed := via(cfg)
		result := meanwhile(func() error { return openAndClose(said.listen(t.Context()), routed) })
		said.await(t, "migrate", "the table counters", heldByStranger)

		const queued = `SELECT COUNT(*) > 0 FROM pg_locks WHERE relation = 'counters'::regclass AND NOT granted
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`
		ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
		defer cancel()
		isQueued := func() bool { return need.Must(store.Value[bool](ctx, portal, queued)) }
		need.Eventually(t, "the migration asks again", isQueued)
		need.Must(portal.ExecContext(ctx, `UPDATE counters SET value = value + 1 WHERE name = 'reads'`))
		release()
		need.NoError(t, result())
	})
}
