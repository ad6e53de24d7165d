package store

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	// noticeAfter is how long a wait lasts before it is reported.
	noticeAfter = time.Second
	// noticeAgain is how long the same wait then goes unmentioned.
	noticeAgain = 30 * time.Second
)

// A wait is something that keeps an operation from going on.
type wait struct {
	what string // continues "waiting for"
	// holder is the server's process that has the lock, and about describes it. They are
	// zero if the server does not tell.
	holder int32
	about  string
}

func (w wait) String() string {
	if w.holder == 0 {
		return w.what
	}
	return fmt.Sprintf("%s, held by process %d (%s)", w.what, w.holder, w.about)
}

// gaveUp adds the wait to the error that has ended it.
func (w wait) gaveUp(err error) error { return fmt.Errorf("gave up waiting for %s: %w", w, err) }

type noticeKey struct{}

// WithWaitNotice returns a context for Open or Restore. For as long as that database is
// open, an operation that has waited for about a second calls notice with the words that
// follow "waiting for". The calls take turns, and may come from any goroutine.
func WithWaitNotice(ctx context.Context, notice func(what string)) context.Context {
	return context.WithValue(ctx, noticeKey{}, notice)
}

// A waitLog passes on the waits of one database, and leaves out repetitions.
type waitLog struct {
	notice func(what string) // nil if nobody listens

	mu   sync.Mutex         // guards told, and is held while notice runs
	told map[wait]time.Time // without about, in which the holder's age keeps changing
}

func newWaitLog(ctx context.Context) *waitLog {
	notice, _ := ctx.Value(noticeKey{}).(func(string))
	return &waitLog{notice: notice, told: map[wait]time.Time{}}
}

func (l *waitLog) tell(w wait) {
	if l.notice == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for old, at := range l.told {
		if time.Since(at) > noticeAgain {
			delete(l.told, old)
		}
	}
	key := wait{what: w.what, holder: w.holder}
	if _, known := l.told[key]; !known {
		l.told[key] = time.Now()
		l.notice(w.String())
	}
}

// persist repeats an attempt until that names nothing to wait for, or the context ends.
// It pauses for only a millisecond, so an attempt that needs more must do so itself.
func (l *waitLog) persist(ctx context.Context, attempt func() (*wait, error)) error {
	started := time.Now()
	var last *wait
	for {
		w, err := attempt()
		if err != nil && last != nil && ctx.Err() != nil {
			return last.gaveUp(ctx.Err())
		}
		if err != nil || w == nil {
			return err
		}
		last = w
		if time.Since(started) > noticeAfter {
			l.tell(*w)
		}
		pause(ctx, time.Millisecond)
		if ctx.Err() != nil {
			return w.gaveUp(ctx.Err())
		}
	}
}

// pause returns after some time, or when the context ends.
func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// A purpose is what a caller knows of its statements, and the server does not. It goes
// into the words for their waits and errors.
type purpose struct {
	lock      string // names the row that the statement locks
	migrating bool
}

type purposeKey struct{}

func withPurpose(ctx context.Context, p purpose) context.Context {
	return context.WithValue(ctx, purposeKey{}, p)
}

func purposeOf(ctx context.Context) purpose {
	p, _ := ctx.Value(purposeKey{}).(purpose)
	return p
}
