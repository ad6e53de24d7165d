package osdp

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	// A device is down once a frame has had no good reply in stallTries tries, and for stallTime.
	stallTries = 3
	stallTime  = 2 * time.Second
	// It is also down after maxRestarts handshakes that did not make it ready, and one more for each key.
	maxRestarts = 2
	// retryPause follows BUSY or a bad reply, and downPause each failure of a device that is down.
	retryPause = 10 * time.Millisecond
	downPause  = 500 * time.Millisecond
)

var errExpired = errors.New("it did not confirm a command in time")

// A command is a frame that waits for its turn or its reply.
type command struct {
	wire.Frame
	urgency urgency
	// lasting says that the command can wait for a new session, if its own ends before it is sent.
	lasting bool
	// wanted ends when the command must not be begun any more. A strike's is then not repeated either.
	// It may be nil, like the functions.
	wanted context.Context
	// sending is called before the command first goes on the line.
	sending func()
	// done gets the authentic reply, or the reason for a refusal, which is a wire.NAK, or why there is no reply.
	done func(reply wire.Frame, err error)

	began time.Time
	tries int
}

func (c *command) unwanted() bool { return c.wanted != nil && c.wanted.Err() != nil }

func (c *command) finish(reply wire.Frame, err error) {
	if c.done != nil {
		c.done(reply, err)
	}
}

// A device is a reader or a module on a line.
type device struct {
	line    *line
	name    string
	users   []*driver // the readers that depend on it
	slot    *slot     // nil if it reads no cards
	strikes []*strike
	inputs  []*input
	// keys has more than one key after a pairing that broke off. The first is the one to try.
	keys []wire.Key

	link
	// current is the command under way, or nil. An empty one stands for a step of the handshake.
	current *command
	queue   []*command
	status
	health

	lastTurn, notBefore time.Time
	sentAt              time.Time     // when the last frame had gone over the line
	latency             time.Duration // of its last reply
	misses              int           // turns without a reply, in a row
	lateReplies         int           // those that came only after a miss, in a row
	restarts            int           // since it was last ready
	// down says that the device has failed, and is only tried now and then.
	down bool
}

func (d *device) begin(keys []wire.Key) {
	d.keys = keys
	if len(keys) == 0 {
		d.goDown(errNoKey)
	}
}

// reconnect gives the device a fresh start on a port that has just been opened.
func (d *device) reconnect() {
	d.down = len(d.keys) == 0
	d.misses, d.lateReplies, d.restarts, d.notBefore = 0, 0, 0, time.Time{}
}

func (d *device) enqueue(c *command) { d.queue = append(d.queue, c) }

// hasWork reports whether a line that stops should wait for the device.
func (d *device) hasWork() bool { return d.session != nil && d.urgency() > routine }

// wastesTurns reports whether the device is silent, or always answers too late.
func (d *device) wastesTurns() bool { return d.down && d.misses > 0 || d.lateReplies >= stallTries }

func (d *device) urgency() (most urgency) {
	if d.current != nil {
		most = d.current.urgency
	}
	for _, c := range d.queue {
		most = max(most, c.urgency)
	}
	return most
}

// claim first drops the commands that are no longer wanted.
func (d *device) claim() claim {
	d.queue = slices.DeleteFunc(d.queue, (*command).unwanted)
	c := claim{d.urgency(), d.notBefore}
	switch {
	case d.awaitsAnswer() && c.urgency < forStrike:
		c.urgency = forCard
		if d.current == nil {
			c.from = later(c.from, d.slot.nextFetch)
		}
	case d.ready && d.current == nil && len(d.queue) == 0:
		c.from = later(c.from, d.lastTurn.Add(pollPause))
	}
	return c
}

// nextCommand returns the command for this turn, and leaves its frame in sent.
func (d *device) nextCommand(now time.Time) *command {
	if c := d.current; c != nil && c.urgency == forStrike && c.unwanted() {
		d.endSession(errExpired) // The device may or may not have had it, and only a new session can go on from there.
	}
	if d.current == nil {
		if d.session == nil {
			d.challenge(d.keys[0])
			d.current = &command{}
		} else {
			d.current = d.dequeue(now)
			d.seal(d.current.Frame)
		}
		d.current.began = now
		if d.current.sending != nil {
			d.current.sending()
		}
	}
	d.current.tries++
	return d.current
}

// dequeue returns the oldest of the most urgent commands, or a poll. Capabilities come before all else.
func (d *device) dequeue(now time.Time) *command {
	switch {
	case d.capabilities == nil:
		return &command{Frame: wire.AskCapabilities(), done: d.setUp}
	case d.awaitsAnswer() && d.urgency() < forCard:
		return d.poll(forCard, now)
	case len(d.queue) == 0:
		return d.poll(routine, now)
	}
	most := d.urgency()
	i := slices.IndexFunc(d.queue, func(c *command) bool { return c.urgency == most })
	c := d.queue[i]
	d.queue = slices.Delete(d.queue, i, i+1)
	return c
}

// awaitsAnswer reports whether somebody waits for an answer from a card, which a poll must fetch.
func (d *device) awaitsAnswer() bool {
	return d.slot != nil && d.slot.owed && d.slot.asker.wanted.Err() == nil
}

func (d *device) expects(reply wire.Frame) bool { return d.current != nil && d.concerns(reply) }

func (d *device) receive(sealed wire.Frame, now time.Time) {
	if d.misses > 0 {
		d.lateReplies++
	} else {
		d.lateReplies = 0
	}
	d.lastTurn, d.latency, d.misses = now, max(now.Sub(d.sentAt), 0), 0
	inSession := d.session != nil
	reply, err := d.open(sealed)
	if err != nil {
		d.notBefore = now.Add(retryPause)
		d.failed(err, now)
		return
	}
	c := d.current
	d.current, d.notBefore = nil, now
	switch {
	case d.session == nil:
		d.current = &command{began: now} // the handshake's next step
	case inSession:
		d.heard(now)
		if reason, refused := reply.Refusal(); refused {
			err = reason
		}
		c.finish(reply, err)
		d.observe(reply, now)
	}
}

func (d *device) missed(now time.Time) {
	d.lastTurn = now
	d.misses++
	if d.current != nil {
		d.failed(errSilent, now)
	}
}

// failed decides whether the frame under way is repeated, the session begins again, or the device is down.
func (d *device) failed(err error, now time.Time) {
	if errors.Is(err, errWrongKey) {
		d.keys = append(d.keys[1:], d.keys[0])
	}
	switch {
	case !worthRepeating(err):
		d.restart(err)
	case d.current.tries >= stallTries && now.Sub(d.current.began) >= stallTime:
		d.goDown(err)
	}
	if d.down {
		d.notBefore = now.Add(downPause)
	}
}

func (d *device) restart(cause error) {
	d.endSession(cause)
	d.restarts++
	if d.restarts > maxRestarts+len(d.keys) {
		d.goDown(cause)
	}
}

// endSession fails the command under way, which may or may not have run.
func (d *device) endSession(cause error) {
	current := d.current
	d.session, d.current = nil, nil
	d.forgetStatus()
	if d.slot != nil && !d.slot.cardWaits() { // A card that has had no command can be read in the next session.
		d.slot.loseCard(cause)
	}
	if current != nil {
		current.finish(wire.Frame{}, cause)
	}
	d.queue = slices.DeleteFunc(d.queue, func(c *command) bool { return !c.lasting })
}

func (d *device) goDown(cause error) {
	d.endSession(cause)
	d.down, d.lastReady = true, time.Time{}
	for _, c := range d.queue {
		c.finish(wire.Frame{}, cause)
	}
	d.queue = nil
	if d.slot != nil {
		d.slot.loseCard(cause)
	}
	for _, in := range d.inputs {
		in.loseSight()
	}
	if len(d.keys) == 0 {
		cause = errNoKey
	}
	d.linkFault = cause
	d.report()
}

func (d *device) prepareToStop(f farewell) {
	if d.slot != nil {
		d.slot.loseCard(errNotRunning)
	}
	if f == leaveToTimers {
		return
	}
	d.queue = slices.DeleteFunc(d.queue, func(c *command) bool { return c.urgency == forStrike })
	for _, s := range d.strikes {
		s.switchOff()
	}
}
