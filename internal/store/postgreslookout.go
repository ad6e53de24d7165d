package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// lookTime limits a look once it has its connection. It is short enough for the answer
	// to be there before a portal's poll gives up.
	lookTime = 700 * time.Millisecond
	// sceneLife is how long one look serves all who ask.
	sceneLife = 500 * time.Millisecond
)

// A lookout asks the server who waits for whom. It connects for each look, since all
// connections of the pool may be waiting.
type lookout struct {
	cfg    *pgx.ConnConfig
	pooled *atomic.Bool
	open   context.Context // ends with close
	end    context.CancelFunc

	mu     sync.Mutex // guards the rest, and is held during a look
	last   scene
	lastAt time.Time
}

func newLookout(ctx context.Context, cfg *pgx.ConnConfig, pooled *atomic.Bool) *lookout {
	l := &lookout{cfg: cfg, pooled: pooled}
	l.cfg.DefaultQueryExecMode = pgx.QueryExecModeExec // which suits a pooler too
	l.open, l.end = context.WithCancel(context.WithoutCancel(ctx))
	return l
}

// close ends a look that is under way, and waits for it.
func (l *lookout) close() {
	l.end()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.last = scene{}
}

// A scene is what one look has shown of the database's sessions.
type scene struct {
	backends []backend
	err      error
}

// errNoSession means that a connection was accepted and its query not answered. That is
// what a pooler does while all its sessions are in use.
var errNoSession = errors.New("no session is free")

func (l *lookout) look() scene {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.lastAt) > sceneLife {
		l.last.backends, l.last.err = l.listBackends()
		l.lastAt = time.Now()
	}
	return l.last
}

// selectBackends lists those that wait for a lock or have one. It fetches the statements
// only of sessions like our own, and those are never shown.
const selectBackends = `WITH locks AS MATERIALIZED (
		SELECT pid, locktype, granted, mode, relname::text
		FROM pg_locks LEFT JOIN pg_class ON pg_class.oid = relation AND pg_table_is_visible(pg_class.oid)
	)
	SELECT ` + backendColumns + `, COALESCE(awaited.locktype, ''),
		COALESCE(awaited.relname, (SELECT MIN(relname) FROM locks WHERE pid = a.pid AND locktype = 'tuple'), ''),
		CASE WHEN awaited.pid IS NOT NULL THEN pg_blocking_pids(a.pid) END,
		CASE WHEN awaited.pid IS NOT NULL AND usename = session_user
			AND application_name = current_setting('application_name') THEN query ELSE '' END,
		ARRAY(SELECT relname FROM locks
			WHERE pid = a.pid AND locktype = 'relation' AND mode = 'AccessExclusiveLock' AND relname IS NOT NULL)
	FROM pg_stat_activity a LEFT JOIN locks awaited ON awaited.pid = a.pid AND NOT awaited.granted
	WHERE datname = current_database() AND a.pid IN (SELECT pid FROM locks)`

func (l *lookout) listBackends() ([]backend, error) {
	conn, err := pgx.ConnectConfig(l.open, l.cfg)
	if err != nil {
		return nil, err
	}
	defer closeConn(l.open, conn.PgConn())
	ctx, cancel := context.WithTimeout(l.open, lookTime)
	defer cancel()
	var (
		batch    pgx.Batch // which is one transaction
		backends []backend
	)
	batch.Queue(`SELECT set_config('statement_timeout', '0', true), set_config('jit', 'off', true)`)
	batch.Queue(selectBackends).Query(func(rows pgx.Rows) error {
		backends, err = pgx.CollectRows(rows, scanWithLocks)
		return err
	})
	err = conn.SendBatch(ctx, &batch).Close()
	if errors.Is(err, context.DeadlineExceeded) && l.pooled.Load() {
		return nil, errNoSession
	}
	return backends, err
}

func scanWithLocks(row pgx.CollectableRow) (b backend, err error) {
	err = row.Scan(append(b.columns(), &b.lockType, &b.table, &b.blockers, &b.ownStatement, &b.closedTables)...)
	return b, err
}

// holderFor follows the queue before a waiter to its head.
func (s scene) holderFor(waiter backend) (holder backend, known bool) {
	holder = waiter
	for range s.backends { // which ends a deadlock's circle too
		i := slices.IndexFunc(s.backends, func(b backend) bool { return slices.Contains(holder.blockers, b.pid) })
		if i < 0 {
			break
		}
		holder = s.backends[i]
	}
	return holder, holder.pid != waiter.pid
}

var sqlWord = regexp.MustCompile(`\w+`)

// lockedTable finds a table that a query names, and that somebody has closed even to readers.
// It is for a query that the server has ended before it could be seen waiting.
func (s scene) lockedTable(query string) *wait {
	words := sqlWord.FindAllString(query, -1)
	for _, b := range s.backends {
		for _, table := range b.closedTables {
			if slices.Contains(words, table) {
				return &wait{what: "a lock on the table " + table, holder: b.pid, about: b.String()}
			}
		}
	}
	return nil
}

// A backend is the server's process for one session.
type backend struct {
	pid               int32
	application, role string
	// state and seconds are empty and -1 unless our role may see them. The seconds are the
	// age of the transaction, or else of the state.
	state   string
	seconds int64

	// If it waits, these say for what kind of lock, on which table, and behind whom.
	lockType, table string
	blockers        []int32
	ownStatement    string
	// closedTables are those on which it has, or waits for, the lock that keeps out readers.
	closedTables []string
}

// backendColumns are those of pg_stat_activity, as a, that describe a lock's holder.
const backendColumns = `a.pid, COALESCE(application_name, ''), COALESCE(usename, ''), COALESCE(state, ''),
	COALESCE(extract(epoch FROM clock_timestamp() - COALESCE(xact_start, state_change))::bigint, -1)`

// columns returns where a scan puts backendColumns.
func (b *backend) columns() []any {
	return []any{&b.pid, &b.application, &b.role, &b.state, &b.seconds}
}

func scanBackend(rows *sql.Rows) (b backend, err error) {
	err = rows.Scan(b.columns()...)
	return b, err
}

// String describes a lock's holder.
func (b backend) String() string {
	parts := []string{fmt.Sprintf("application %q", b.application), fmt.Sprintf("role %q", b.role)}
	age := time.Duration(b.seconds) * time.Second
	switch {
	case b.seconds < 0:
	case b.state == "idle":
		parts = append(parts, fmt.Sprintf("idle for %v", age))
	default:
		parts = append(parts, fmt.Sprintf("in a transaction for %v", age))
	}
	return strings.Join(parts, ", ")
}

// awaited names the lock that a backend waits for.
func (b backend) awaited() string {
	switch {
	case b.lockType == "advisory":
		return "a lock that commits of reads take"
	case b.table == "":
		return "a lock"
	case b.lockType == "relation":
		return "a lock on the table " + b.table
	}
	return "a lock on a row of the table " + b.table
}
