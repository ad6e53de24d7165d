package testdb

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
)

// poolSize is that of the pooler which Postgres puts before each database, or zero for none.
var poolSize, _ = strconv.Atoi(os.Getenv("HIP_TEST_POOL_SIZE"))

// behindPoolers has, by the URL of each pooler, that of its database.
var behindPoolers sync.Map

// Direct returns the way to a database that passes no pooler.
func Direct(cfg storage.Config) storage.Config {
	if direct, pooled := behindPoolers.Load(cfg.URL); pooled {
		cfg.URL = fmt.Sprint(direct)
	}
	return cfg
}

// Pooled starts a pgbouncer in transaction mode with so many server sessions, and returns
// the way to a database through it. The test fails if it leaves anything in those sessions.
func Pooled(t testing.TB, cfg storage.Config, sessions int) storage.Config {
	t.Helper()
	program := need.Command(t, "pgbouncer")
	cfg = Direct(cfg)
	server := need.Must(pgconn.ParseConfig(cfg.URL))
	// The path of t.TempDir can be too long for a socket. Root's pgbouncer runs as nobody.
	dir := need.Must(os.MkdirTemp("", "hip-pooler-")) //nolint:usetesting // see above
	t.Cleanup(func() { os.RemoveAll(dir) })
	sockets, settings := filepath.Join(dir, "sockets"), filepath.Join(dir, "pgbouncer.ini")
	need.NoError(t, os.Mkdir(sockets, 0o700))
	need.NoError(t, os.WriteFile(settings, []byte(poolerSettings(server, sockets, sessions)), 0o600))
	args := []string{settings}
	if os.Getuid() == 0 {
		need.NoError(t, os.Chmod(dir, 0o711))
		need.NoError(t, os.Chmod(sockets, 0o733))
		args = []string{"--user", "nobody", settings}
	}

	// It must outlive the clean-ups of its clients.
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	pooler := exec.CommandContext(ctx, program, args...)
	var log strings.Builder
	pooler.Stderr = &log
	need.NoError(t, pooler.Start())
	t.Cleanup(func() {
		stop()
		_ = pooler.Wait()
		if t.Failed() {
			t.Logf("pgbouncer:\n%s", &log)
		}
	})
	through := url.URL{
		Scheme: "postgres", User: url.User(server.User), Path: "/" + server.Database,
		RawQuery: url.Values{"host": {sockets}, "port": {"6432"}}.Encode(),
	}
	need.Eventually(t, "pgbouncer listens", func() bool { return listens(ctx, sockets+"/.s.PGSQL.6432") })
	t.Cleanup(func() { wantCleanSessions(ctx, t, through.String(), sessions) })
	behindPoolers.Store(through.String(), cfg.URL)
	cfg.URL = through.String()
	return cfg
}

func poolerSettings(server *pgconn.Config, sockets string, sessions int) string {
	target := fmt.Sprintf("host=%s port=%d user=%s", server.Host, server.Port, server.User)
	if server.Password != "" {
		target += " password='" + strings.ReplaceAll(server.Password, "'", "''") + "'"
	}
	return fmt.Sprintf(`[databases]
%s = %s
[pgbouncer]
unix_socket_dir = %s
listen_port = 6432
auth_type = any
pool_mode = transaction
default_pool_size = %d
max_client_conn = 500
log_connections = 0
log_disconnections = 0
`, server.Database, target, sockets, sessions)
}

func listens(ctx context.Context, socket string) bool {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	return err == nil && conn.Close() == nil
}

// leftovers lists what a session has kept from earlier clients. It leaves out the settings
// that pgbouncer itself makes for each client.
const leftovers = `SELECT 'the setting ' || name FROM pg_settings WHERE source = 'session'
		AND name NOT IN ('application_name', 'client_encoding', 'DateStyle', 'TimeZone', 'standard_conforming_strings')
		AND name NOT LIKE 'transaction\_%'
	UNION ALL SELECT 'the prepared statement ' || statement FROM pg_prepared_statements
	UNION ALL SELECT 'the temporary table ' || relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()
	UNION ALL SELECT 'the advisory lock ' || objid FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`

// wantCleanSessions takes all of a pooler's sessions at once, and looks into each.
func wantCleanSessions(ctx context.Context, t testing.TB, url string, sessions int) {
	ctx, cancel := context.WithTimeout(ctx, need.Patience)
	defer cancel()
	for range sessions {
		conn, err := pgconn.Connect(ctx, url)
		need.NoError(t, err)
		defer conn.Close(ctx)
		results, err := conn.Exec(ctx, `BEGIN; `+leftovers).ReadAll()
		need.NoError(t, err)
		for _, row := range results[1].Rows {
			t.Errorf("a session of the pooler has kept %s", row[0])
		}
	}
}
