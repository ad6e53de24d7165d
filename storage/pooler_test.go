package storage_test

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// Every test with a pooler also checks that nothing stays in its sessions. scripts/test
// runs this whole package through one, too.

func TestOneSessionOfAPoolerIsEnough(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Pooled(t, testdb.Postgres(t), 1)
	fillAsReleased(t, cfg)
	s := testdb.Open(t, cfg)
	before := len(secrets(t, s, time.Time{}))

	// These are too many for the spool's memory.
	const many = 5000
	importLabelled(t, s, many, func(i int) string { return fmt.Sprint(strings.Repeat("ä", 100), i) })
	wantEqual(t, len(need.Must(s.SearchTags(ctx, "Ä4999", 0, 10))), 1)
	need.Must(addKey(t, s, cfg, "next").RetireKeyFiles(ctx))
	backup := filepath.Join(t.TempDir(), "backup")
	need.NoError(t, testdb.Open(t, withKey(cfg, "next")).Backup(ctx, backup))

	target := testdb.Pooled(t, testdb.Postgres(t), 1)
	need.NoError(t, storage.Restore(ctx, backup, target))
	wantEqual(t, len(secrets(t, testdb.Open(t, target), time.Time{})), before+many)
}

func TestAnImportsSourceHoldsNoSessionOfAPooler(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	s := testdb.Open(t, testdb.Pooled(t, testdb.Postgres(t), 1))
	load(t, s, row(1, "a"))
	source := func(yield func(storage.NewTag, error) bool) {
		for n := range 2 {
			tag := row(n+2, fmt.Sprint(n))
			tag.Line = int64(n + 1)
			_, err := s.Record(ctx, []storage.Proof{proof(int(tag.Line), 1, 1)})
			if !yield(tag, err) {
				return
			}
		}
	}
	wantEqual(t, need.Must(s.Import(ctx, source, storage.ImportOptions{})).Added, 2)
}

func TestAnImportsSourceLeavesNoTransactionIdle(t *testing.T) {
	onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
		ctx, s, db := t.Context(), testdb.Open(t, via(cfg)), testdb.Behind(t, cfg)
		const idle = `SELECT COUNT(*) FROM pg_stat_activity
			WHERE datname = current_database() AND state = 'idle in transaction'`
		noneIsIdle := func() bool { return need.Must(store.Value[int](ctx, db, idle)) == 0 }
		asked, goOn := make(chan struct{}), make(chan struct{})
		source := func(yield func(storage.NewTag, error) bool) {
			close(asked)
			<-goOn
			list(row(1, "a"))(yield)
		}
		result := meanwhile(func() error { return failureOf(s.Import(ctx, source, storage.ImportOptions{})) })
		<-asked
		need.Eventually(t, "no transaction is idle", noneIsIdle)
		close(goOn)
		need.NoError(t, result())
	})
}

func TestOnlyADirectConnectionKeepsStatementsAndSettings(t *testing.T) {
	onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
		routed := via(cfg)
		db := testdb.OpenDB(t, routed)
		for _, query := range []string{
			`SELECT COUNT(*) > 0 FROM pg_prepared_statements`,
			`SELECT source = 'session' FROM pg_settings WHERE name = 'tcp_keepalives_idle'`,
		} {
			wantEqual(t, need.Must(store.Value[bool](t.Context(), db, query)), routed == cfg)
		}
	})
}

func TestATransactionHasItsSettingsWhateverTheDefaults(t *testing.T) {
	onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
		alterDatabase(t, cfg, "synchronous_commit = off", "default_transaction_isolation = serializable",
			"statement_timeout = '20s'", "lock_timeout = '20s'")
		const query = `SELECT current_setting(name) FROM unnest(ARRAY['synchronous_commit', 'transaction_isolation',
			'statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout']) AS name`
		need.NoError(t, testdb.OpenDB(t, via(cfg)).Write(t.Context(), func(tx *store.Tx) error {
			got, err := store.Values[string](t.Context(), tx, query)
			wantEqual(t, got, []string{"on", "read committed", "0", "0", "4s"})
			return err
		}))
	})
}

func TestAQueryOrABeginningIsOneRoundTripThroughAPooler(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Pooled(t, testdb.Postgres(t), 1)
	db := testdb.OpenDB(t, cfg)
	settings := need.Must(pgconn.ParseConfig(cfg.URL))
	database := settings.Database
	settings.Database = "pgbouncer"
	console := need.Must(pgconn.ConnectConfig(ctx, settings))
	defer console.Close(ctx)
	answers := func() int {
		const name, queryCount = 0, 2 // columns
		rows := need.Must(console.Exec(ctx, `SHOW STATS_TOTALS`).ReadAll())[0].Rows
		ours := slices.IndexFunc(rows, func(row [][]byte) bool { return string(row[name]) == database })
		return need.Must(strconv.Atoi(string(rows[ours][queryCount])))
	}
	// A connection takes more the first time, and after a pause.
	need.Eventually(t, "a query, BEGIN and COMMIT take three round trips", func() bool {
		before := answers()
		need.Must(store.Value[int64](ctx, db, `SELECT value FROM counters WHERE name = $1`, "tags"))
		need.NoError(t, db.Write(ctx, func(*store.Tx) error { return nil }))
		return answers()-before == 3
	})
}
