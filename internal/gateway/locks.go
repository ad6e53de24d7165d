package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

// Locks says how a gateway works the locks of its doors.
type Locks struct {
	// Unlock runs for each grant at a door that has no strike of a reader. It may be nil.
	Unlock *Command
	// Lock runs OpenFor after a door's last grant, at the start and at the end. It may be nil.
	Lock *Command
	// OpenFor is how long a grant unlocks a door of either kind.
	OpenFor time.Duration
}

// strike returns the commands as the strike of one door. Each runs to its end or its
// time limit, also while the gateway stops.
func (l Locks) strike(door transforms.DoorID) lock.Strike {
	doorVariable := "HIP_DOOR=" + door.String()
	strike := lock.Strike{Unlock: func(grant lock.Grant) error {
		var hit string
		if grant.Cause == lock.Tag {
			hit = grant.HIT.String()
		}
		return l.Unlock.run("HIP_CAUSE="+string(grant.Cause), "HIP_HIT="+hit, "HIP_READER="+grant.Reader, doorVariable)
	}}
	if l.Lock != nil {
		strike.Lock = func() error { return l.Lock.run(doorVariable) }
	}
	return strike
}

// timedStrike returns a door's outputs as one strike, which has unlocked once all have confirmed.
func (l Locks) timedStrike(ctx context.Context, outputs []reader.TimedStrike) lock.Strike {
	return lock.Strike{Unlock: func(grant lock.Grant) error {
		ctx, cancel := context.WithTimeout(ctx, grant.TimeLeft())
		defer cancel()
		var releasing sync.WaitGroup
		faults := make([]error, len(outputs))
		for i, output := range outputs {
			releasing.Go(func() {
				if err := output.Release(ctx, l.OpenFor); err != nil {
					faults[i] = fmt.Errorf("%v: %w", output, err)
				}
			})
		}
		releasing.Wait()
		return errors.Join(faults...)
	}}
}

// watched returns a strike whose unlocks excuse the door's opening. Its readers show a remote unlock,
// but not an exit, which is no business of whoever stands outside.
func (g *Gateway) watched(door transforms.DoorID, strike lock.Strike) lock.Strike {
	return lock.Strike{Lock: strike.Lock, Unlock: func(grant lock.Grant) error {
		ended := g.monitor.Unlocking(door)
		defer ended()
		err := strike.Unlock(grant)
		if err == nil && grant.Cause == lock.Remote {
			g.showUnlocked(door)
		}
		return err
	}}
}

// open hands a grant to a door's lock, and never waits. A door without one may be opened by other
// means, such as OnAccept, so its grants still excuse an opening.
func (g *Gateway) open(door transforms.DoorID, grant lock.Grant) {
	if doorLock := g.locks[door]; doorLock != nil {
		doorLock.Open(grant)
		return
	}
	if g.wiring.hasInputs() {
		ended := g.monitor.Unlocking(door)
		ended()
	}
	if grant.Done != nil {
		grant.Done(nil)
	}
}

// newLocks returns the locks of the doors that have one.
func (g *Gateway) newLocks(ctx context.Context) map[transforms.DoorID]*lock.Door {
	locks := map[transforms.DoorID]*lock.Door{}
	for _, id := range slices.Compact(slices.Sorted(maps.Values(g.Doors))) {
		var strike lock.Strike
		switch outputs := g.wiring.strikes[id]; {
		case len(outputs) > 0:
			strike = g.Locks.timedStrike(ctx, outputs)
		case g.Locks.Unlock != nil:
			strike = g.Locks.strike(id)
		default:
			g.warnOfNoLock(id)
			continue
		}
		locks[id] = lock.NewDoor(g.watched(id, strike), g.Locks.OpenFor, g.Log.With(zap.Stringer("door", id)))
	}
	if g.Locks.Unlock != nil && len(locks) == len(g.wiring.strikes) {
		g.Log.Warn("every door has a strike, so the --unlock and --lock commands never run")
	}
	return locks
}

// warnOfNoLock logs a door whose reader would turn green while nothing unlocks it.
func (g *Gateway) warnOfNoLock(door transforms.DoorID) {
	onWall := func(name string) bool { return g.Doors.of(name) == door }
	if g.OnAccept == nil && slices.ContainsFunc(slices.Collect(maps.Keys(g.wiring.readers)), onWall) {
		g.Log.Warn("a grant at this door unlocks nothing: add strike= to its --reader, or give --unlock",
			zap.Stringer("door", door))
	}
}

// startLocks gives each door its lock. They lock at once when the context ends. The
// function that it returns lets open doors have their time, and waits until all are locked.
func (g *Gateway) startLocks(ctx context.Context) (finish func() error) {
	g.locks = g.newLocks(ctx)
	var running sync.WaitGroup
	failures := make(chan error, len(g.locks))
	for id, door := range g.locks {
		release := holdSignals()
		running.Go(func() {
			defer release()
			if err := door.Run(ctx); err != nil {
				failures <- fmt.Errorf("door %v: %w. Check the door, and the --lock command", id, err)
			}
		})
	}
	return func() (err error) {
		for _, door := range g.locks {
			door.Finish()
		}
		running.Wait()
		close(failures)
		for failure := range failures {
			err = errors.Join(err, failure)
		}
		return err
	}
}

// holdSignals keeps a second request to stop from ending the process, until release.
func holdSignals() (release func()) {
	unread := make(chan os.Signal, 1)
	signal.Notify(unread, os.Interrupt, syscall.SIGTERM)
	return func() { signal.Stop(unread) }
}

// survive catches two signals that would end the process with a door open or an alarm unsent. SIGHUP
// ends the context instead, unless nohup has it ignored. SIGPIPE leaves just the error of its write.
func survive(ctx context.Context) (_ context.Context, stop func()) {
	unread := make(chan os.Signal, 1)
	signal.Notify(unread, syscall.SIGPIPE)
	stopHangUps := func() {}
	if !signal.Ignored(syscall.SIGHUP) {
		ctx, stopHangUps = signal.NotifyContext(ctx, syscall.SIGHUP)
	}
	return ctx, func() {
		stopHangUps()
		signal.Stop(unread)
	}
}
