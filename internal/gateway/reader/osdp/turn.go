package osdp

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	// pollPause is the time between a device's reply and its next poll.
	pollPause = 20 * time.Millisecond
	// sparingPause takes its place while another device reads a card.
	sparingPause = 150 * time.Millisecond
	// routineShare keeps all other devices together to one part in this many of a card's time.
	routineShare = 4

	// hastyTime replaces replyTime where an answer is unlikely. A slower answer still counts, but it may
	// collide with the next frame. So every patientProbe-th try of a silent device gets the full time.
	hastyTime    = 40 * time.Millisecond
	patientProbe = 4
	// probeShare keeps all silent devices together to one part in this many of the line's time.
	probeShare = 6
)

var errStrikeUnanswered = errors.New("the line was reset, so that an unanswered command cannot unlock the door later")

// An urgency orders what waits for the line.
type urgency int

const (
	routine urgency = iota
	forLight
	forCard
	// overdue is routine or a light that has waited for sparingPause. It goes between two steps of a card.
	overdue
	forStrike
)

// turns is the state of a line's schedule.
type turns struct {
	// device has the line, from began until its reply or replyBy. It is nil between turns.
	device         *device
	began, replyBy time.Time
	routine        bool
	// nextRoutine is when routine may next get in the way of a card.
	nextRoutine time.Time
	// nextProbe is when one of the devices that waste their turns may be tried again.
	nextProbe time.Time
	// unanswered has each release that may still be in a buffer on its way.
	unanswered []watch
}

// A watch drops the connection when a release is no longer wanted, unless it is stopped before.
type watch struct {
	release *command
	stop    func() bool
}

// A claim is a device's wish for a turn.
type claim struct {
	urgency
	from time.Time
}

// advance ends a turn whose time is over, and begins the next. It returns when it must be called again.
func (l *line) advance() time.Time {
	now := time.Now()
	next := now.Add(time.Hour)
	if l.conn == nil {
		return next
	}
	if l.turns.device != nil {
		if limit := l.conn.waitUntil(l.turns.replyBy); now.Before(limit) {
			return limit
		}
		l.timeOut(now)
	}
	var chosen *device
	var best urgency
	for _, d := range l.devices {
		c, ok := l.claimOf(d, now)
		switch {
		case !ok:
		case c.from.After(now):
			next = earlier(next, c.from)
		case chosen == nil || c.urgency > best || c.urgency == best && d.lastTurn.Before(chosen.lastTurn):
			chosen, best = d, c.urgency
		}
	}
	if chosen == nil {
		return next
	}
	l.beginTurn(chosen, now)
	return l.turns.replyBy
}

// claimOf weighs a device's own claim against the rest of the line. It returns false if there is none.
func (l *line) claimOf(d *device, now time.Time) (claim, bool) {
	if len(d.keys) == 0 || l.stopping() && !d.hasWork() {
		return claim{}, false
	}
	c := d.claim()
	if c.urgency == forCard && !now.Before(d.slot.hurryUntil) {
		c.urgency = routine // The polls for a mute card's answer would otherwise fill the line for seconds.
	}
	if c.urgency == routine && l.onlyProbes(d) {
		c.from = later(c.from, l.turns.nextProbe)
	}
	cardUntil := l.othersReadUntil(d)
	switch {
	case c.urgency == forStrike && d.misses <= 1: // One lost frame is only noise.
	case d.misses > 0 || d.wastesTurns():
		// It may well cost a whole replyTime again. So it queues behind the others, and keeps out of their
		// cards' way, unless it is about to open a door or has lost only one frame of a card of its own.
		if c.urgency < forCard || c.urgency == forCard && d.misses > 1 {
			c.from = later(c.from, cardUntil)
		}
		c.urgency = routine
	case c.urgency == routine && now.Before(cardUntil):
		due := later(d.lastTurn.Add(sparingPause), l.turns.nextRoutine)
		c = claim{overdue, later(c.from, earlier(due, cardUntil))}
	case c.urgency == forLight && now.Sub(d.lastTurn) >= sparingPause:
		c.urgency = overdue
	}
	return c, true
}

// onlyProbes reports whether a device wastes its turns while another has a better use for the line.
func (l *line) onlyProbes(d *device) bool {
	works := func(other *device) bool { return other.session != nil && !other.wastesTurns() }
	return d.wastesTurns() && slices.ContainsFunc(l.devices, works)
}

// hasty reports whether a device's routine is unlikely to be answered.
func (l *line) hasty(d *device) bool {
	if l.onlyProbes(d) {
		return d.misses%patientProbe != 0
	}
	// Devices that share a power supply or a length of cable fall silent together.
	failing := func(other *device) bool { return other != d && other.misses > 0 && !other.down }
	return slices.ContainsFunc(l.devices, failing)
}

// othersReadUntil returns the time until which the cards at other devices go first.
func (l *line) othersReadUntil(d *device) (until time.Time) {
	for _, other := range l.devices {
		if other != d && other.slot != nil && other.misses <= 1 {
			until = later(until, other.slot.hurryUntil)
		}
	}
	return until
}

func (l *line) beginTurn(d *device, now time.Time) {
	t := &l.turns
	c := d.nextCommand(now)
	if c.urgency == forStrike && c.wanted != nil {
		conn := l.conn
		stop := context.AfterFunc(c.wanted, func() { conn.drop(errStrikeUnanswered) })
		t.unanswered = append(t.unanswered, watch{c, stop})
	}
	wait := replyTime
	if c.urgency == routine && l.hasty(d) {
		wait = min(wait, hastyTime+2*d.latency)
	}
	t.device, t.began, t.routine = d, now, c.urgency == routine
	d.sentAt = l.conn.send(d.sent)
	t.replyBy = d.sentAt.Add(wait)
}

func (t *turns) end(now time.Time) {
	if t.routine {
		t.nextRoutine = t.began.Add(routineShare * now.Sub(t.began))
	}
	t.device = nil
}

func (l *line) timeOut(now time.Time) {
	t := &l.turns
	d := t.device
	if d.wastesTurns() {
		t.nextProbe = t.began.Add(probeShare * now.Sub(t.began))
	}
	t.end(now)
	d.missed(now)
	l.conn.dropIfDead()
}

// receive gives a reply to its device, also if that device's turn is over.
func (l *line) receive(reply wire.Frame) {
	i := slices.IndexFunc(l.devices, func(d *device) bool { return d.address == reply.Address })
	if i < 0 || !l.devices[i].expects(reply) {
		return
	}
	d, t, now := l.devices[i], &l.turns, time.Now()
	inTurn := d == t.device
	if inTurn {
		t.end(now)
	}
	// Bytes keep their order, so a reply to the latest frame shows that all earlier ones have arrived too.
	t.unanswered = slices.DeleteFunc(t.unanswered, func(w watch) bool {
		return (inTurn || w.release == d.current) && w.stop()
	})
	d.receive(reply, now)
}
