package alarm

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Monitor watches the doors and the tamper switches of a gateway. It is safe for concurrent
// use, and no method waits.
type Monitor struct {
	times Times
	queue *Queue
	log   *asynclog.Log

	mu      sync.Mutex // guards the rest
	watches map[transforms.DoorID]*watch
	timers  map[transforms.DoorID]*time.Timer
	raised  map[subject]bool // what was last queued about each
	stopped bool
}

// A subject is what a change is about.
type subject struct {
	kind   relay.AlarmKind
	source string
}

var (
	raisedMessages = map[relay.AlarmKind]string{
		relay.Forced:   "alarm: the door was forced open",
		relay.HeldOpen: "alarm: the door is held open",
		relay.Tamper:   "alarm: a device or its wiring is tampered with",
	}
	endedMessages = map[relay.AlarmKind]string{
		relay.Forced:   "the forced door is shut again",
		relay.HeldOpen: "the door that was held open is shut again",
		relay.Tamper:   "the tampering has ended",
	}
)

// NewMonitor returns a monitor that logs and queues each change. The caller must stop it.
func NewMonitor(times Times, queue *Queue, log *asynclog.Log) *Monitor {
	return &Monitor{
		times: times, queue: queue, log: log,
		watches: map[transforms.DoorID]*watch{}, timers: map[transforms.DoorID]*time.Timer{},
		raised: map[subject]bool{},
	}
}

// Sense takes a change at a door, which is zero for the tamper switch of a device at none.
func (m *Monitor) Sense(door transforms.DoorID, s reader.Sensed) {
	m.update(door, func(w *watch, now time.Time) {
		if s.Change == reader.Tampered || s.Change == reader.Untampered {
			m.tell(door, finding{relay.Tamper, s.Source, s.Change == reader.Tampered, now})
			return
		}
		w.sense(now, s)
	})
}

// Unlocking excuses a door's openings from now on. The caller calls ended once the unlock has
// worked or failed, which begins the door's OpenFor.
func (m *Monitor) Unlocking(door transforms.DoorID) (ended func()) {
	m.update(door, (*watch).unlocking)
	return func() { m.update(door, (*watch).unlocked) }
}

// Stop makes the monitor queue nothing more. An opening that still waits for its excuse is queued as
// forced first, since the next process cannot tell how a door that it finds open was opened.
func (m *Monitor) Stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stopped = true
	for door, w := range m.watches {
		for _, f := range w.unexcused() {
			m.tell(door, f)
		}
	}
	for _, timer := range m.timers {
		timer.Stop()
	}
}

// update brings a door's watch up to the present, and lets an event happen to it.
func (m *Monitor) update(door transforms.DoorID, event func(*watch, time.Time)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.stopped {
		return
	}
	if m.watches[door] == nil {
		m.watches[door] = &watch{Times: m.times}
	}
	now := time.Now()
	m.advance(door, now)
	event(m.watches[door], now)
	m.advance(door, now)
}

func (m *Monitor) advance(door transforms.DoorID, now time.Time) {
	found, next := m.watches[door].advance(now)
	for _, f := range found {
		m.tell(door, f)
	}
	if timer := m.timers[door]; timer != nil {
		timer.Stop()
	}
	if !next.IsZero() {
		m.timers[door] = time.AfterFunc(next.Sub(now), func() { m.update(door, func(*watch, time.Time) {}) })
	}
}

// tell passes on a finding if it is news. The first about a subject always is, since an earlier
// process may have left its alarm open.
func (m *Monitor) tell(door transforms.DoorID, f finding) {
	about := subject{f.kind, f.source}
	was, known := m.raised[about]
	if known && was == f.raised {
		return
	}
	m.raised[about] = f.raised
	m.queue.add(door, f)
	where := []zap.Field{zap.Stringer("door", door), zap.String("source", f.source)}
	switch {
	case f.raised:
		m.log.Warn(raisedMessages[f.kind], where...)
	case was:
		m.log.Info(endedMessages[f.kind], where...)
	}
}
