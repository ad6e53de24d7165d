package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// testdb.Pooled checks at the end that the commands have left nothing in its session.
func TestEveryCommandWorksThroughOneSessionOfAPooler(t *testing.T) {
	t.Parallel()
	o := newOperator(t, testdb.Pooled(t, testdb.Postgres(t), 1))
	o.enrollAll()
	p := o.serve(enableAll())
	verdicts := o.readAll(p)
	// The import looks up each of these tags while it reads the list.
	o.write("listed.csv", o.run("portal tags list --format csv"))
	wantText(t, o.run("portal tags import listed.csv"), "0 added", "0 refused")
	o.run("portal key-file add new.key")
	o.run("portal key-file retire --key-file new.key")
	o.run("portal backup saved --key-file new.key")
	need.NoError(t, p.Process.Signal(syscall.SIGKILL))

	restored := bareOperator(t, testdb.Pooled(t, testdb.Postgres(t), 1))
	restored.dir, restored.token = o.dir, o.token
	restored.run("portal restore saved")
	resolved := transformsOf(restored.serve(enableAll()), verdicts)
	if len(resolved) == 0 || len(resolved) != strings.Count(verdicts, "accepted") {
		t.Errorf("the verdicts\n%s\nresolve to %v", verdicts, resolved)
	}
}

func TestCommandsAndPortalsSayWhatTheyWaitFor(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Pooled(t, testdb.Postgres(t), 8)
	o := newOperator(t, cfg)
	o.run("portal tags enroll --epc AA --out all.csv")
	p := o.serve("")
	stranger := need.Must(testdb.Behind(t, cfg).BeginTx(ctx, nil))
	defer stranger.Rollback()
	need.Must(stranger.ExecContext(ctx, `LOCK TABLE reads, fingerprints IN SHARE MODE`))
	holder := ", held by process " + need.Must(store.Value[string](ctx, stranger, `SELECT pg_backend_pid()`))

	// This one is killed with its temporary tables and its lock.
	enroll := o.start("portal tags enroll --epc BB --out more.csv")
	o.start("reader-gateway run --reader sim:all.csv --once --portal " + p.hip.String())
	enroll.await(&enroll.stderr, "portal: waiting for a lock on the table fingerprints"+holder)
	need.NoError(t, enroll.Process.Kill())
	p.await(&p.stderr, `"msg":"waiting for the database","for":"a lock on the table reads`+holder)
	p.await(&p.stderr, "gave up waiting for a lock on the table reads"+holder)

	need.NoError(t, stranger.Rollback())
	o.run("portal tags enroll --epc BB --out again.csv")
}
