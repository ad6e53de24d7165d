package osdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// stopTime is how long a line that stops has for its last commands.
const stopTime = 500 * time.Millisecond

var errNotRunning = errors.New("the OSDP line is not running")

// A farewell is what a line does about its strikes when it stops.
type farewell int

const (
	leaveToTimers farewell = iota
	lockUp
)

// A line is a cable, and the devices on it.
type line struct {
	// These are set while the readers are opened.
	place    place
	open     opener
	baud     int
	keysFile string
	keys     keyring
	drivers  []*driver
	devices  []*device

	joined        atomic.Int32 // the number of drivers whose Run has been called
	posted        chan func()
	wake          chan struct{} // says that a driver has a signal to show
	stopped       chan struct{}
	presentations sync.WaitGroup

	// Only the line's goroutine uses the rest, and the devices.
	conn   *connection // or nil
	turns  turns
	stopBy time.Time // zero until the line is told to stop
}

func newLine(p place) *line {
	return &line{
		place: p, open: p.open,
		posted: make(chan func()), wake: make(chan struct{}, 1), stopped: make(chan struct{}),
	}
}

// join is called by each driver's Run. The last call starts the line, when all drivers have been wired.
func (l *line) join() error {
	if l.keysFile == "" {
		return fmt.Errorf("%s:%s has no keys: add keys=FILE to one of its readers, "+
			"with the file that 'reader-gateway pair' has written", prefix, l.place)
	}
	if int(l.joined.Add(1)) == len(l.drivers) {
		go l.run()
	}
	return nil
}

// post has the line's goroutine call a function. After an error it never will.
func (l *line) post(ctx context.Context, f func()) error {
	if !l.started() {
		return errNotRunning
	}
	select {
	case l.posted <- f:
		return nil
	case <-l.stopped:
		return errNotRunning
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (l *line) started() bool { return int(l.joined.Load()) == len(l.drivers) }

func (l *line) close() error {
	l.stop(leaveToTimers)
	return nil
}

// stop returns when the line has sent its last commands, and no card is being presented any more.
func (l *line) stop(f farewell) {
	if !l.started() {
		return
	}
	_ = l.post(context.Background(), func() { // fails if the line has stopped already
		if !l.stopping() {
			l.stopBy = time.Now().Add(stopTime)
			for _, d := range l.devices {
				d.prepareToStop(f)
			}
		}
	})
	<-l.stopped
	l.presentations.Wait()
}

func (l *line) stopping() bool { return !l.stopBy.IsZero() }

func (l *line) run() {
	defer close(l.stopped)
	for _, d := range l.devices {
		d.begin(l.keys.of(d.address))
	}
	ctx, disconnect := context.WithCancel(context.Background())
	var connecting sync.WaitGroup
	connecting.Go(func() { l.keepConnected(ctx) })
	timer := time.NewTimer(0)
	for {
		l.takeSignals()
		if l.stopping() && (!time.Now().Before(l.stopBy) || !slices.ContainsFunc(l.devices, (*device).hasWork)) {
			break
		}
		next := l.advance()
		if l.stopping() {
			next = earlier(next, l.stopBy)
		}
		timer.Reset(time.Until(next))
		l.await(timer.C)
	}
	for _, d := range l.devices {
		d.endSession(errNotRunning)
	}
	disconnect()
	connecting.Wait()
}

// await deals with the next event.
func (l *line) await(timeout <-chan time.Time) {
	var replies <-chan wire.Frame
	if l.conn != nil {
		replies = l.conn.replies
	}
	select {
	case reply := <-replies:
		l.receive(reply)
	case f := <-l.posted:
		f()
	case <-l.wake:
	case <-timeout:
	}
}

func (l *line) takeSignals() {
	for _, d := range l.drivers {
		if s := d.toShow.Swap(nil); s != nil {
			d.device.show(*s)
		}
	}
}

// keepConnected opens the port, and opens it again whenever it fails, until the context ends.
func (l *line) keepConnected(ctx context.Context) {
	baud := cmp.Or(l.baud, defaultBaud)
	failed := func(err error) { _ = l.post(ctx, func() { l.disconnected(err) }) }
	_ = reader.Keep(ctx, failed, func(up func()) error {
		p, err := l.open(ctx, baud)
		if err != nil {
			return err
		}
		conn := newConnection(p, baud)
		defer conn.close()
		if err := l.post(ctx, func() { l.connected(conn) }); err != nil {
			return err
		}
		since := time.Now()
		select {
		case <-ctx.Done():
		case <-conn.alive.Done():
		}
		if time.Since(since) > stallTime {
			up()
		}
		return context.Cause(conn.alive)
	})
}

func (l *line) connected(conn *connection) {
	l.conn = conn
	for _, d := range l.devices {
		d.reconnect()
	}
}

func (l *line) disconnected(cause error) {
	l.conn, l.turns = nil, turns{}
	for _, d := range l.devices {
		d.goDown(cause)
	}
}

// outcomeOf waits for the end of something that has been posted.
func (l *line) outcomeOf(ctx context.Context, outcome <-chan error) error {
	var err error
	select {
	case err = <-outcome:
		return err
	case <-l.stopped:
		err = errNotRunning
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if len(outcome) > 0 {
		return <-outcome
	}
	return err
}
