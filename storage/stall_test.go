package storage_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// statefulRow returns tag n, which shows the alias "n".
func statefulRow(n int) storage.NewTag {
	tag := row(n, fmt.Sprint("secret ", n))
	tag.Alias = fmt.Append(nil, n)
	tag.State = []byte("first")
	return tag
}

// moving returns p with an update from the first version to a new alias.
func moving(p storage.Proof, alias string) storage.Proof {
	p.Update = &storage.Update{Version: 1, State: []byte(alias), Alias: []byte(alias)}
	return p
}

func record(t *testing.T, s *storage.Store, p storage.Proof) storage.Outcome {
	t.Helper()
	outcomes, err := s.Record(t.Context(), []storage.Proof{p})
	need.NoError(t, err)
	return outcomes[0]
}

// connect opens a connection to PostgreSQL that is not the store's.
func connect(t *testing.T, cfg storage.Config) *pgx.Conn {
	conn := need.Must(pgx.Connect(t.Context(), testdb.Direct(cfg).URL))
	t.Cleanup(func() { conn.Close(context.WithoutCancel(t.Context())) })
	return conn
}

// count returns how many rows PostgreSQL has in a selection.
func count(t *testing.T, cfg storage.Config, from string) (n int) {
	conn := need.Must(pgx.Connect(t.Context(), testdb.Direct(cfg).URL))
	defer conn.Close(t.Context())
	need.NoError(t, conn.QueryRow(t.Context(), `SELECT COUNT(*) FROM `+from).Scan(&n))
	return n
}

const ourLocks = `pg_locks JOIN pg_database d ON d.oid = database
	WHERE datname = current_database() AND locktype = 'advisory'`

// awaitWaiters returns once so many transactions are waiting for a lock.
func awaitWaiters(t *testing.T, cfg storage.Config, want int) {
	t.Helper()
	const waiting = `pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`
	need.Eventually(t, fmt.Sprint(want, " transactions wait"), func() bool { return count(t, cfg, waiting) == want })
}

// inBackground starts an operation, and returns a function that waits for its result.
func inBackground[T any](t *testing.T, operation func() (T, error)) (result func() T) {
	var (
		value T
		done  = make(chan error, 1)
	)
	go func() {
		var err error
		value, err = operation()
		done <- err
	}()
	return func() T {
		t.Helper()
		need.NoError(t, <-done)
		return value
	}
}

// stall has a portal of its own record a proof, and stops that commit just before its end,
// as a slow standby would. finish lets it go on, and checks that the read is recorded.
func stall(t *testing.T, cfg storage.Config, p storage.Proof) (finish func()) {
	ctx, portal, conn := t.Context(), testdb.Open(t, cfg), connect(t, cfg)
	need.Must(conn.Exec(ctx, `
		CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN LOCK brake; RETURN NULL; END';
		CREATE TABLE brake ();
		CREATE CONSTRAINT TRIGGER stall AFTER INSERT ON reads INITIALLY DEFERRED
			FOR EACH ROW WHEN (NEW.reader = 'stalled') EXECUTE FUNCTION stall()`))
	need.Must(conn.Exec(ctx, `BEGIN; LOCK brake`))
	p.Reader = "stalled"
	outcomes := inBackground(t, func() ([]storage.Outcome, error) { return portal.Record(ctx, []storage.Proof{p}) })
	awaitWaiters(t, cfg, 1)
	return func() {
		t.Helper()
		need.Must(conn.Exec(ctx, `COMMIT`))
		wantEqual(t, outcomes(), []storage.Outcome{storage.Recorded})
	}
}
