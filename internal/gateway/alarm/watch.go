// Package alarm decides when a door is forced or held open, and keeps what it finds until a
// portal has it. A [Monitor] has a watch for each door, and puts their changes into a [Queue].
//
// A Monitor takes its queue's mutex while it holds its own.
package alarm

import (
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/relay"
)

const (
	// grace is how far apart an opening and its excuse may be sensed. A line's devices are
	// asked in turn, so their inputs come late, and in any order.
	grace = time.Second
	// bounceTime is how long a door must stay shut before its next opening is a new one.
	bounceTime = 500 * time.Millisecond
)

// Times are what the operator allows a door.
type Times struct {
	// OpenFor is how long an unlock lasts.
	OpenFor time.Duration
	// HeldOpenAfter is how long a door may be open, counted from its opening or its last unlock.
	HeldOpenAfter time.Duration
}

// A finding says that an alarm's cause has been there, or gone, since a moment. It need not be news.
type finding struct {
	kind   relay.AlarmKind
	source string
	raised bool
	at     time.Time
}

// A watch holds the rules for one door. It has no clock: it is told what happens when, and
// advance says what follows from that. Call advance before and after each other method.
type watch struct {
	Times
	leaves       []*leaf
	handlesDown  []string
	unlocksBegun int       // those that the strike has not answered yet
	lastUnlock   time.Time // zero if there has been none
	excusedUntil time.Time
}

// A leaf is the part of a door that one contact watches. Each time is zero unless its comment holds.
type leaf struct {
	contact string
	known   bool      // whether the contact has ever been seen
	unseen  time.Time // it has not been seen since
	opened  time.Time // an opening began, which lasts until the leaf has stopped bouncing
	shut    time.Time // it shut, and may still bounce
	suspect time.Time // it opened without an excuse, which may still come
	forced  bool
	held    bool
}

// unlocking is called just before the strike is told, and unlocked once that has worked or failed.
func (w *watch) unlocking(now time.Time) {
	w.unlocksBegun++
	w.lastUnlock = now
}

func (w *watch) unlocked(now time.Time) {
	w.unlocksBegun--
	w.excuseUnlock(now)
}

func (w *watch) excuseUnlock(now time.Time) {
	w.lastUnlock = now
	w.excusedUntil = latest(w.excusedUntil, now.Add(w.OpenFor+grace))
}

// sense takes a change of a contact, an exit button or a handle.
func (w *watch) sense(now time.Time, s reader.Sensed) {
	switch s.Change {
	case reader.DoorOpen:
		w.open(now, w.leaf(s.Source))
	case reader.DoorShut:
		w.leaf(s.Source).close(now)
	case reader.DoorUnseen:
		if l := w.leaf(s.Source); l.unseen.IsZero() {
			l.unseen = now
		}
	case reader.ExitPressed:
		w.excuseUnlock(now)
		w.clearSuspects()
	case reader.HandleDown:
		if !slices.Contains(w.handlesDown, s.Source) {
			w.handlesDown = append(w.handlesDown, s.Source)
		}
		w.clearSuspects()
	case reader.HandleUp:
		if i := slices.Index(w.handlesDown, s.Source); i >= 0 {
			w.handlesDown = slices.Delete(w.handlesDown, i, i+1)
			w.excusedUntil = latest(w.excusedUntil, now.Add(grace))
		}
	}
}

func (w *watch) leaf(contact string) *leaf {
	for _, l := range w.leaves {
		if l.contact == contact {
			return l
		}
	}
	l := &leaf{contact: contact}
	w.leaves = append(w.leaves, l)
	return l
}

func (w *watch) open(now time.Time, l *leaf) {
	if l.opened.IsZero() {
		lastSeenShut := earliest(now, l.unseen)
		if l.known && !w.excusedSince(lastSeenShut) && l.suspect.IsZero() {
			l.suspect = now
		}
		l.opened = now
	}
	l.known = true
	l.unseen, l.shut = time.Time{}, time.Time{}
}

func (l *leaf) close(now time.Time) {
	if l.shut.IsZero() {
		l.shut = now
	}
	l.known = true
	l.unseen = time.Time{}
}

// excusedSince reports whether the door could rightly be opened at any time since a moment. The second
// leaf of a double door is unbolted by hand, once the first is open.
func (w *watch) excusedSince(moment time.Time) bool {
	return w.unlocksBegun > 0 || len(w.handlesDown) > 0 || !w.excusedUntil.Before(moment) ||
		slices.ContainsFunc(w.leaves, (*leaf).rightlyOpen)
}

func (l *leaf) seenOpen() bool { return !l.opened.IsZero() && l.shut.IsZero() && l.unseen.IsZero() }

func (l *leaf) rightlyOpen() bool { return l.seenOpen() && l.suspect.IsZero() && !l.forced && !l.held }

func (w *watch) clearSuspects() {
	for _, l := range w.leaves {
		l.suspect = time.Time{}
	}
}

// unexcused returns the openings that are forced unless an excuse still comes.
func (w *watch) unexcused() (found []finding) {
	for _, l := range w.leaves {
		if !l.suspect.IsZero() {
			found = append(found, finding{relay.Forced, l.contact, true, l.suspect})
		}
	}
	return found
}

// advance returns what has come due by now, and when to call it next, or zero.
func (w *watch) advance(now time.Time) (found []finding, next time.Time) {
	// due reports whether a moment has come, and otherwise sees to it that advance is called then.
	due := func(moment time.Time) bool {
		if moment.After(now) {
			next = earliest(moment, next)
		}
		return !moment.After(now)
	}
	for _, l := range w.leaves {
		if !l.suspect.IsZero() && due(l.suspect.Add(grace)) {
			found = append(found, finding{relay.Forced, l.contact, true, l.suspect})
			l.forced = true
			l.suspect = time.Time{}
		}
		if l.seenOpen() && l.suspect.IsZero() && !l.held && due(w.heldAt(l)) {
			found = append(found, finding{relay.HeldOpen, l.contact, true, w.heldAt(l)})
			l.held = true
		}
		// An opening is judged before it is over, however brief it was.
		if !l.shut.IsZero() && l.suspect.IsZero() && (l.opened.IsZero() || due(l.shut.Add(bounceTime))) {
			found = append(found,
				finding{relay.Forced, l.contact, false, l.shut}, finding{relay.HeldOpen, l.contact, false, l.shut})
			*l = leaf{contact: l.contact, known: true, unseen: l.unseen}
		}
	}
	return found, next
}

// heldAt returns when an open leaf becomes held open. That is never while the door is unlocked.
func (w *watch) heldAt(l *leaf) time.Time {
	return latest(l.opened.Add(w.HeldOpenAfter), w.lastUnlock.Add(max(w.HeldOpenAfter, w.OpenFor)))
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// earliest returns a, unless b is earlier and not zero.
func earliest(a, b time.Time) time.Time {
	if !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
