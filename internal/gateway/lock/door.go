// Package lock decides when a door is unlocked and when it is locked again. It knows
// nothing of portals, and leaves it to a [Strike] to move the bolt.
package lock

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
)

const (
	// maxAge is how long after its tag's arrival a grant may still open the door. Later,
	// whoever showed the tag may have walked away.
	maxAge = 3 * time.Second
	// maxWaiting is how many grants may wait for the strike.
	maxWaiting = 1024
	// The pause after a failure to lock doubles each time, from firstPause to lastPause.
	firstPause = 250 * time.Millisecond
	lastPause  = 5 * time.Second
	// finalTries is how often a door that is stopping tries to lock.
	finalTries = 3
)

// A Cause says who has asked for a door to be unlocked.
type Cause string

// The causes, as --unlock gets them.
const (
	Tag    Cause = "tag"
	Exit   Cause = "exit"
	Remote Cause = "remote"
)

// A Grant lets someone through a door.
type Grant struct {
	Cause Cause
	// HIT and Reader are set only for a tag.
	HIT    hip.HIT
	Reader string
	// Arrival is when the tag came to the reader, the button was pressed, or the gateway sent the
	// question that has brought a remote unlock.
	Arrival time.Time
	// Done, if set, is told once whether the strike has confirmed the unlock. It must not wait.
	Done func(error)
}

// ErrNotTried is in what Done gets for a grant that has never reached the strike.
var ErrNotTried = errors.New("the lock could not take it in time")

func (g Grant) done(err error) {
	if g.Done != nil {
		g.Done(err)
	}
}

// TimeLeft returns how much longer the grant may open the door.
func (g Grant) TimeLeft() time.Duration { return maxAge - Age(g.Arrival) }

// field says in the log whose grant it is.
func (g Grant) field() zap.Field {
	if g.Cause == Tag {
		return zap.Stringer("hit", g.HIT)
	}
	return zap.String("cause", string(g.Cause))
}

// Age returns the time since a moment, by whichever clock makes it longer. The monotonic
// clock stands still while the machine sleeps, and the wall clock can be set back.
func Age(moment time.Time) time.Duration {
	now := time.Now()
	return max(now.Sub(moment), now.Round(0).Sub(moment))
}

// A Strike moves the bolt of one door. The door makes one call at a time, and waits for
// it, so each call must have a time limit of its own.
type Strike struct {
	// Unlock is called for each grant, also while the door is open.
	Unlock func(Grant) error
	// Lock is nil for a strike that locks again by itself.
	Lock func() error
}

// A Door works one strike. Only the goroutine of Run calls the strike, which keeps the
// calls in order.
type Door struct {
	strike   Strike
	openFor  time.Duration
	log      *asynclog.Log
	grants   chan Grant
	finished chan struct{} // closed by Finish

	mu      sync.Mutex // guards stopped, and is held to add to grants
	stopped bool

	// These belong to Run.
	lockAt   time.Time     // when to lock next, or zero while the door is locked
	unlocked bool          // whether an unlock has come since the last try to lock
	pause    time.Duration // after the last try to lock, or zero if that worked
}

// NewDoor returns a door that stays open for openFor after each grant.
func NewDoor(strike Strike, openFor time.Duration, log *zap.Logger) *Door {
	return &Door{
		strike: strike, openFor: openFor, log: asynclog.New(log),
		grants: make(chan Grant, maxWaiting), finished: make(chan struct{}),
	}
}

// Open asks for the door to be unlocked. It never waits, and may be called after Run has ended.
func (d *Door) Open(grant Grant) {
	if !d.enqueue(grant) {
		grant.done(ErrNotTried)
	}
}

func (d *Door) enqueue(grant Grant) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stopped {
		return false
	}
	select {
	case d.grants <- grant:
		return true
	default:
		d.log.Error("a grant opens nothing, since too many are waiting for the lock", grant.field())
		return false
	}
}

// refuseGrants turns away the grants that wait, and all later ones.
func (d *Door) refuseGrants() {
	d.mu.Lock()
	d.stopped = true
	d.mu.Unlock()
	for len(d.grants) > 0 {
		(<-d.grants).done(ErrNotTried)
	}
}

// Finish says that no more grants will come. Run then lets the door have its time,
// and returns. Call it only once.
func (d *Door) Finish() { close(d.finished) }

// Run locks the door, and works it until the context ends or Finish is called. It then
// locks the door again, and fails only if it cannot.
func (d *Door) Run(ctx context.Context) error {
	defer d.log.Start()()
	d.lock() // an earlier process may have left it open
	d.serve(ctx)
	d.refuseGrants()
	return d.lockForGood()
}

// serve works the door until it is time for the last lock.
func (d *Door) serve(ctx context.Context) {
	for ctx.Err() == nil {
		// This is read first, since every grant has been queued by the time that it is true.
		finishing := d.finishing()
		if len(d.grants) > 0 { // before a lock that is due, so that the bolt does not move in vain
			d.unlock(ctx, <-d.grants)
			continue
		}
		if finishing && !d.unlocked {
			return
		}
		var finished <-chan struct{}
		if !finishing {
			finished = d.finished
		}
		var due <-chan time.Time
		if !d.lockAt.IsZero() {
			due = time.After(time.Until(d.lockAt))
		}
		select {
		case <-ctx.Done():
		case <-finished:
		case grant := <-d.grants:
			d.unlock(ctx, grant)
		case <-due:
			if finishing {
				return
			}
			d.lock()
		}
	}
}

func (d *Door) finishing() bool {
	select {
	case <-d.finished:
		return true
	default:
		return false
	}
}

// unlock acts on a grant, unless it is too late for that.
func (d *Door) unlock(ctx context.Context, grant Grant) {
	if ctx.Err() != nil {
		grant.done(ErrNotTried)
		return
	}
	whose := grant.field()
	if age := Age(grant.Arrival); age > maxAge {
		d.log.Error("a grant opens nothing, since the lock could not take it in time", whose, zap.Duration("age", age))
		grant.done(ErrNotTried)
		return
	}
	opened := time.Now()
	err := d.strike.Unlock(grant)
	grant.done(err)
	if err != nil {
		// The door may be open all the same, and ever since the call began.
		d.log.Error("unlocking the door failed", whose, zap.Error(err))
	} else {
		opened = time.Now()
	}
	if d.strike.Lock != nil {
		d.unlocked = true
		d.lockAt = opened.Add(d.openFor)
	}
}

// lock tries to lock the door, and plans another try if that fails.
func (d *Door) lock() {
	if d.strike.Lock == nil {
		return
	}
	d.unlocked = false
	if err := d.strike.Lock(); err != nil {
		d.pause = min(max(2*d.pause, firstPause), lastPause)
		d.lockAt = time.Now().Add(d.pause)
		d.log.Error("locking failed, so the door may be open", zap.Error(err), zap.Duration("next_try_in", d.pause))
		return
	}
	if d.pause > 0 {
		d.log.Info("locking works again, and the door is locked")
	}
	d.pause = 0
	d.lockAt = time.Time{}
}

// lockForGood locks the door at the end, whether or not it is known to be open.
func (d *Door) lockForGood() error {
	if d.strike.Lock == nil {
		return nil
	}
	for try := 1; ; try++ {
		err := d.strike.Lock()
		if err == nil {
			return nil
		}
		d.log.Error("locking failed, so the door may be open", zap.Error(err))
		if try == finalTries {
			return fmt.Errorf("it may be open, since %d tries to lock it failed: %w", finalTries, err)
		}
		time.Sleep(firstPause)
	}
}
