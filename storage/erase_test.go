package storage_test

import (
	"bytes"
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/queries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func blob(t *testing.T, db *sql.DB, query string) (value []byte) {
	need.NoError(t, db.QueryRowContext(t.Context(), query).Scan(&value))
	return value
}

// onDisk reports whether the files of a database hold these bytes. For PostgreSQL
// those are the files of all its tables, indexes and catalogs, and not the WAL.
func onDisk(t *testing.T, cfg storage.Config, value []byte) (found bool) {
	if cfg.URL == "" {
		// Another process reads them, since closing a file drops this one's locks on it.
		files := need.Must(filepath.Glob(filepath.Join(cfg.Dir, "portal.db*")))
		content := need.Must(exec.CommandContext(t.Context(), need.Command(t, "cat"), files...).Output())
		return bytes.Contains(content, value)
	}
	db := testdb.Behind(t, cfg)
	if _, err := db.ExecContext(t.Context(), `CHECKPOINT`); err != nil {
		need.Missing(t, "a superuser of PostgreSQL")
	}
	need.NoError(t, db.QueryRowContext(t.Context(), `
		SELECT bool_or(position($1 IN pg_read_binary_file(folder || file, 0, 100000000, true)) > 0)
		FROM (SELECT 'base/' || oid || '/' AS folder FROM pg_database WHERE datname = current_database()) AS here,
		     pg_ls_dir(folder) AS file`, value).Scan(&found))
	return found
}

func TestARetiredKeyLeavesNoCopyInTheFiles(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s, db := t.Context(), testdb.Open(t, cfg), testdb.Behind(t, cfg)
		load(t, s, row(1, "a"))
		oldKey := blob(t, db, `SELECT sealed FROM keys`)
		next := addKey(t, s, cfg, "next")
		// PostgreSQL keeps samples of each column that it analyses.
		need.Must(db.ExecContext(ctx, `ANALYZE keys`))
		wantEqual(t, onDisk(t, cfg, oldKey), true)

		need.Must(next.RetireKeyFiles(ctx))
		wantEqual(t, onDisk(t, cfg, oldKey), false)
		wantEqual(t, onDisk(t, cfg, blob(t, db, `SELECT sealed FROM keys`)), true)

		backup := storage.Config{Dir: filepath.Join(t.TempDir(), "backup")}
		need.NoError(t, next.Backup(ctx, backup.Dir))
		wantEqual(t, bytes.Contains(need.Must(os.ReadFile(filepath.Join(backup.Dir, "portal.db"))), oldKey), false)
		wantEqual(t, exported(t, testdb.Open(t, backup)), "1@0=a")
	})
}

func TestRetiringErasesReplacedGatewayKeysToo(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s, db := t.Context(), testdb.Open(t, cfg), testdb.Behind(t, cfg)
		need.NoError(t, s.AddGateway(ctx, "dock", []byte("first"), storage.Place{}))
		need.NoError(t, s.AddGateway(ctx, "gate", []byte("other"), storage.Place{}))
		replaced := blob(t, db, `SELECT secret FROM gateways WHERE name = 'dock'`)
		wantEqual(t, onDisk(t, cfg, replaced), true)
		need.NoError(t, s.RotateGateway(ctx, "dock", []byte("second"), 0))
		need.NoError(t, s.RotateGateway(ctx, "dock", []byte("third"), 0))
		before := need.Must(s.Gateways(ctx, "", 10))

		need.Must(s.RetireKeyFiles(ctx))
		wantEqual(t, onDisk(t, cfg, replaced), false)
		wantEqual(t, need.Must(s.Gateways(ctx, "", 10)), before)
		keys := map[string]string{}
		for _, k := range need.Must(s.GatewayKeys(ctx)) {
			keys[string(k.Key)] = k.Gateway
		}
		wantEqual(t, keys, map[string]string{"second": "dock", "third": "dock", "other": "gate"})
	})
}

func TestRetiringSaysSoIfAReaderKeepsTheCopyAlive(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s, db := t.Context(), testdb.Open(t, cfg), testdb.Behind(t, cfg)
		oldKey := blob(t, db, `SELECT sealed FROM keys`)
		next := addKey(t, s, cfg, "next")
		reader := need.Must(db.BeginTx(ctx, nil))
		defer reader.Rollback()
		need.NoError(t, reader.QueryRowContext(ctx, `SELECT COUNT(*) FROM keys`).Scan(new(int)))

		retired, err := next.RetireKeyFiles(ctx)
		wantEqual(t, retired, 1)
		wantError(t, err, "not erased")
		wantOpening(t, cfg, "next.key")

		need.NoError(t, reader.Rollback())
		need.Must(next.RetireKeyFiles(ctx))
		wantEqual(t, onDisk(t, cfg, oldKey), false)
	})
}

// A dump that saw no key at all would be useless, and nothing would say so.
func TestASnapshotFromBeforeTheRetirementStillHasAKey(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Postgres(t)
	next := addKey(t, testdb.Open(t, cfg), cfg, "next")
	dump := need.Must(testdb.Behind(t, cfg).BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead}))
	defer dump.Rollback()
	var rows int
	need.NoError(t, dump.QueryRowContext(ctx, `SELECT COUNT(*) FROM tags`).Scan(&rows))
	need.Must(next.RetireKeyFiles(ctx))
	need.NoError(t, dump.QueryRowContext(ctx, `SELECT COUNT(*) FROM keys`).Scan(&rows))
	wantEqual(t, rows, 1)
}

func TestARetirementByTheFirstReleaseIsErasedLater(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s, db := t.Context(), testdb.Open(t, cfg), testdb.Behind(t, cfg)
		oldKey := blob(t, db, `SELECT sealed FROM keys`)
		next := addKey(t, s, cfg, "next")
		wantEqual(t, need.Must(next.EraseRetiredKeys(ctx)), false)

		// This is all that its retirement did. The connection has no secure_delete.
		need.Must(db.ExecContext(ctx, `DELETE FROM keys WHERE name = 'data'`))
		need.NoError(t, next.Audit(ctx, "retire key files", ""))
		if cfg.URL == "" {
			need.Must(db.ExecContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`))
		}
		wantEqual(t, onDisk(t, cfg, oldKey), true)

		wantEqual(t, need.Must(next.EraseRetiredKeys(ctx)), true)
		wantEqual(t, onDisk(t, cfg, oldKey), false)
		wantEqual(t, need.Must(next.EraseRetiredKeys(ctx)), false)
	})
}

func TestErasingDeletesTheSamplesThatPostgresHasTaken(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Postgres(t)
	next, db := addKey(t, testdb.Open(t, cfg), cfg, "next"), testdb.Behind(t, cfg)
	need.Must(db.ExecContext(ctx, `ALTER TABLE keys ALTER sealed SET STATISTICS -1; ANALYZE keys`))
	sampled := func() (n int) {
		query := `SELECT COUNT(histogram_bounds) FROM pg_stats WHERE tablename = 'keys' AND attname = 'sealed'`
		need.NoError(t, db.QueryRowContext(ctx, query).Scan(&n))
		return n
	}
	wantEqual(t, sampled(), 1)
	need.Must(next.RetireKeyFiles(ctx))
	wantEqual(t, sampled(), 0)
}

func TestSQLiteOverwritesADeletedSecret(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.SQLite(t)
	s, db := testdb.Open(t, cfg), testdb.Behind(t, cfg)
	stored, named := deliveries.New((*store.DB)(s)), queries.New((*store.DB)(s))
	need.NoError(t, named.Add(ctx, queries.Query{Name: "all", Definition: "{}"}))
	hook := need.Must(stored.Subscribe(ctx, deliveries.Subscription{Query: "all", Token: "signs the requests"}))
	sealed := blob(t, db, `SELECT secret FROM deliveries`)
	need.NoError(t, stored.Delete(ctx, hook.ID))
	need.Must(db.ExecContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`))
	wantEqual(t, onDisk(t, cfg, sealed), false)
}
