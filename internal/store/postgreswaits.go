package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// longestLookPause is the most time between two looks at one slow statement.
	longestLookPause = 8 * time.Second
	// retryPause lies between two requests for a lock.
	retryPause = 100 * time.Millisecond
)

// attend runs a statement by calling run. If that takes long, it reports what the statement
// waits for, and names that in its error. pid is the server's process, or zero if unknown.
func (p *postgres) attend(ctx context.Context, pid int32, statement string, run func() error) error {
	w := &watch{engine: p, pid: pid, statement: statement, purpose: purposeOf(ctx)}
	delay := noticeAfter
	if w.purpose.migrating {
		delay = migrationPatience / 5 // it gives up sooner
	}
	timer := time.AfterFunc(delay, w.follow)
	err := run()
	timer.Stop()
	w.ended.Store(true)
	if err == nil {
		return nil
	}
	overLimit := isOverLimit(err)
	found := w.found.Load()
	if found == nil && overLimit && pid == 0 && ctx.Err() == nil {
		found = p.lookout.look().lockedTable(statement)
	}
	err = p.explain(ctx, err)
	if found != nil && (overLimit || ctx.Err() != nil) {
		return blockedError{*found, found.gaveUp(err)}
	}
	return err
}

// outlastLock repeats a query that has failed outside a transaction, for as long as the
// server's time limit ends it behind a lock. That limit is meant for slow queries, and
// lifting it would take a transaction, and so more round trips for every query.
func (p *postgres) outlastLock(ctx context.Context, query string, run func() error, failure error) error {
	return p.waits.persist(ctx, func() (*wait, error) {
		blocked, wasBlocked := errors.AsType[blockedError](failure)
		if !wasBlocked || !isOverLimit(failure) {
			return nil, failure
		}
		pause(ctx, retryPause)
		failure = p.attend(ctx, 0, query, run)
		if isOverLimit(failure) && !errors.As(failure, &blocked) {
			// The lock may have gone just after the limit was reached.
			failure = p.attend(ctx, 0, query, run)
		}
		if !errors.As(failure, &blocked) {
			return nil, failure
		}
		return &blocked.wait, nil
	})
}

// A blockedError is that of a statement which ended while it was waiting.
type blockedError struct {
	wait
	err error
}

func (e blockedError) Error() string { return e.err.Error() }
func (e blockedError) Unwrap() error { return e.err }

// A watch follows one statement while it runs.
type watch struct {
	engine    *postgres
	pid       int32
	statement string
	purpose   purpose

	ended atomic.Bool
	found atomic.Pointer[wait] // by the last look
}

// follow looks again and again, until the statement has ended.
func (w *watch) follow() {
	lookout := w.engine.lookout
	for delay := noticeAfter; !w.ended.Load() && lookout.open.Err() == nil; delay = min(2*delay, longestLookPause) {
		found := w.waitIn(lookout.look())
		if w.ended.Load() {
			return
		}
		w.found.Store(found)
		// A migration reports its waits itself, since each is too short for that.
		if found != nil && !w.purpose.migrating {
			w.engine.waits.tell(*found)
		}
		pause(lookout.open, delay)
	}
}

// waitIn returns what the statement waits for, or nil if it is only slow.
func (w *watch) waitIn(s scene) *wait {
	if errors.Is(s.err, errNoSession) {
		return w.guess()
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](s.err); ok && w.pid == 0 && w.engine.pooled.Load() {
		return &wait{what: fmt.Sprintf("a session of the pooler, which says %q (its log may say why)", refusal.Message)}
	}
	i := slices.IndexFunc(s.backends, w.isOurs)
	if i < 0 {
		return nil
	}
	waiter := s.backends[i]
	found := &wait{what: w.purpose.lock}
	if found.what == "" || waiter.lockType == "relation" {
		found.what = waiter.awaited()
	}
	if holder, known := s.holderFor(waiter); known {
		found.holder, found.about = holder.pid, holder.String()
	}
	return found
}

// isOurs reports whether a backend waits with the watched statement. Outside a transaction
// that is told by its text: whoever waits with the same one waits for the same.
func (w *watch) isOurs(b backend) bool {
	if w.pid != 0 {
		return b.pid == w.pid && b.lockType != ""
	}
	// The server cuts a long statement short.
	return b.lockType != "" && b.ownStatement != "" && strings.HasPrefix(w.statement, b.ownStatement)
}

// guess says as much as is known when a pooler has no session to spare for a look.
func (w *watch) guess() *wait {
	const cannotAsk = " (the pooler has no session free to ask the server)"
	switch {
	case w.purpose.lock != "":
		return &wait{what: w.purpose.lock + cannotAsk}
	case w.pid != 0:
		return &wait{what: "a long statement, or a lock" + cannotAsk}
	}
	return &wait{what: "a free session of the pooler, or a lock" + cannotAsk}
}
