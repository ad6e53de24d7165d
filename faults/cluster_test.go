//go:build linux

package faults

import (
	"context"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

const (
	primaryHost = "127.0.0.2"
	// replicationHost is the primary too, so that its standby can be cut off alone.
	replicationHost = "127.0.0.3"
	standbyHost     = "127.0.0.4"

	fastShutdown = syscall.SIGINT
	// crash leaves the next start to recover from the write-ahead log.
	crash = syscall.SIGQUIT
)

// A cluster is a PostgreSQL server. Portals reach it by TCP. The drill and the
// command line use its Unix socket, which no fault touches.
type cluster struct {
	*process
	t     *testing.T
	dir   string
	hosts string
}

// asPostgres runs a command as nobody in place of root, whom PostgreSQL refuses.
func asPostgres(cmd *exec.Cmd) *exec.Cmd {
	if os.Getuid() == 0 {
		nobody := need.Must(user.Lookup("nobody"))
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{
			Uid: uint32(need.Must(strconv.Atoi(nobody.Uid))), Gid: uint32(need.Must(strconv.Atoi(nobody.Gid))),
		}}
	}
	return cmd
}

func makeDataDir(t *testing.T, dir string) {
	need.NoError(t, os.Mkdir(dir, 0o700))
	if os.Getuid() == 0 {
		run(t, "chown nobody "+dir)
	}
}

// makeTemplate makes the empty cluster that each drill copies.
func makeTemplate(t *testing.T) {
	makeDataDir(t, "template")
	const initdb = "initdb --pgdata template --username portal --auth trust --encoding UTF8 --no-locale --no-sync"
	output(t, asPostgres(command(t, initdb)))
}

// newPrimary starts an empty cluster in a new folder.
func newPrimary(t *testing.T, dir string) *cluster {
	run(t, "cp -a ../template "+dir)
	c := &cluster{t: t, dir: need.Must(filepath.Abs(dir)), hosts: primaryHost + "," + replicationHost}
	c.start()
	return c
}

// newStandby starts a standby, and returns once each commit waits for it.
func (c *cluster) newStandby() *cluster {
	standby := &cluster{t: c.t, dir: need.Must(filepath.Abs("standby")), hosts: standbyHost}
	makeDataDir(c.t, standby.dir)
	const backup = "pg_basebackup --pgdata standby --username portal --write-recovery-conf --checkpoint fast --no-sync"
	output(c.t, asPostgres(command(c.t, backup+" --host "+replicationHost)))
	need.NoError(c.t, os.Remove("standby/.s.PGSQL.5432.lock")) // the primary's
	standby.start()
	c.exec(`ALTER SYSTEM SET synchronous_standby_names = '*'`)
	c.exec(`SELECT pg_reload_conf()`)
	need.Eventually(c.t, "the standby is synchronous", func() bool {
		return len(query(c, pgx.RowTo[int], `SELECT pid FROM pg_stat_replication WHERE sync_state = 'sync'`)) == 1
	})
	return standby
}

func (c *cluster) start() { c.startOn(c.hosts) }

// startOn listens on a list of addresses, which may be empty.
func (c *cluster) startOn(hosts string) {
	// System V memory, unlike a file in /dev/shm, goes away with the namespace.
	const memory = "dynamic_shared_memory_type=sysv"
	cmd := exec.CommandContext(c.t.Context(), "postgres", "-D", c.dir, "-k", c.dir, "-h", hosts, "-c", memory)
	c.process = start(c.t, filepath.Base(c.dir), asPostgres(cmd))
	need.Eventually(c.t, "PostgreSQL answers", c.answers)
}

func (c *cluster) url() string { return "postgres://portal@/postgres?host=" + c.dir }

func (c *cluster) answers() bool {
	conn, err := pgx.Connect(c.t.Context(), c.url())
	return err == nil && conn.Close(c.t.Context()) == nil
}

func (c *cluster) exec(statement string) { query(c, pgx.RowToMap, statement) }

func query[T any](c *cluster, scan pgx.RowToFunc[T], statement string, args ...any) []T {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), 2*need.Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, c.url())
	need.NoError(c.t, err)
	defer conn.Close(ctx)
	rows, _ := conn.Query(ctx, statement, args...) // CollectRows returns the error
	all, err := pgx.CollectRows(rows, scan)
	need.NoError(c.t, err)
	return all
}
