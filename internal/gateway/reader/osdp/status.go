package osdp

import (
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	// statusInterval is how often a device is asked for what it should report by itself.
	statusInterval = 5 * time.Second
	// maxBacklog is the most reports that are taken for old ones after a handshake.
	maxBacklog = 64
)

// status is what is known of a device.
type status struct {
	capabilities *wire.Capabilities // nil until this session has asked
	// ready says that the device is set up, and has handed over the reports from before this session.
	ready   bool
	backlog int
	asked   time.Time

	// These outlast a session.
	tamper    tamper
	lastReady time.Time // when it last replied while it was ready, or zero after a failure
}

func (d *device) forgetStatus() { d.status = status{tamper: d.tamper, lastReady: d.lastReady} }

// heard is called for each authentic reply, before that is acted upon.
func (d *device) heard(now time.Time) {
	if d.ready {
		d.lastReady = now
	}
	if !d.upToDate() {
		for _, in := range d.inputs {
			in.armed = false
		}
	}
}

// upToDate reports whether the device's reports are recent. They still are if noise has ended its
// session a moment ago, but after an outage they may be of any age until the device is ready.
func (d *device) upToDate() bool { return d.ready || time.Since(d.lastReady) < stallTime }

// setUp gets the reply about capabilities, and prepares a device that may just have been switched on.
func (d *device) setUp(reply wire.Frame, err error) {
	if d.session == nil {
		return
	}
	has, ok := reply.Capabilities()
	if err != nil || !ok {
		d.goDown(errors.New("it does not say what it can do, as every OSDP device must"))
		d.notBefore = time.Now().Add(downPause)
		return
	}
	d.capabilities, d.setupFault = &has, nil
	for _, in := range d.inputs {
		if int(in.number) >= has.Inputs {
			const lacks = "it has %d inputs, numbered from 0, so input %d cannot be the %s: correct --reader"
			d.setupFault = fmt.Errorf(lacks, has.Inputs, in.number, in.role)
		}
	}
	for _, s := range d.strikes {
		if int(s.number) >= has.Outputs {
			const lacks = "it has %d outputs, numbered from 0, so output %d cannot be the strike: correct --reader"
			d.setupFault = fmt.Errorf(lacks, has.Outputs, s.number)
		} else if !s.taken {
			s.switchOff()
		}
	}
	if d.slot != nil {
		d.enqueue(&command{Frame: wire.SetReceiveSize(receiveSize)})
		d.slot.setUp()
		if has.Light {
			d.enqueue(&command{Frame: wire.RestingLight(restingColor)})
		}
	}
}

func (d *device) poll(u urgency, now time.Time) *command {
	return &command{Frame: wire.Frame{Code: wire.CmdPoll}, urgency: u, done: func(reply wire.Frame, _ error) {
		if d.session != nil {
			d.polled(reply, now)
		}
	}}
}

// polled gets the reply to a poll that began at some time.
func (d *device) polled(reply wire.Frame, began time.Time) {
	if d.slot != nil {
		d.slot.polled(reply, began)
	}
	if !d.ready {
		d.backlog++
		if reply.Code != wire.ReplyACK && d.backlog < maxBacklog && !d.repeatsItself(reply) {
			return
		}
		d.ready, d.down, d.restarts, d.linkFault = true, false, 0, nil
	}
	d.report()
	moreMayWait := reply.Code == wire.ReplyInputStatus // and the status that is asked for would overtake it
	if began.Sub(d.asked) < statusInterval || moreMayWait || d.slot != nil && began.Before(d.slot.hurryUntil) {
		return
	}
	d.asked = began
	if len(d.inputs) > 0 && d.capabilities.Inputs > 0 {
		d.enqueue(&command{Frame: wire.Frame{Code: wire.CmdInputStatus}})
	}
	d.enqueue(&command{Frame: wire.Frame{Code: wire.CmdLocalStatus}})
}

// repeatsItself reports whether a reply announces a card again. Such a reader never has nothing to report.
func (d *device) repeatsItself(reply wire.Frame) bool {
	news, _ := reply.Card()
	return (news == wire.CardPresent || news == wire.CardStatusZero) && d.slot != nil && d.slot.announcements > 0
}

// observe takes the news in any authentic reply. What a keypad sends is left alone.
func (d *device) observe(reply wire.Frame, now time.Time) {
	switch {
	case reply.Code == wire.ReplyInputStatus:
		d.observeInputs(reply.Data)
	case reply.Code == wire.ReplyLocalStatus && len(reply.Data) > 0:
		d.tamper.set(reply.Data[0] != 0, d.users, d.name)
	case d.slot != nil && d.capabilities != nil:
		d.slot.observe(reply, now)
	}
}

// A tamper is the last change that was sensed of a tamper switch or of an input's supervision, or zero.
type tamper reader.Change

func (t *tamper) set(tampered bool, users []*driver, source string) {
	change := reader.Untampered
	if tampered {
		change = reader.Tampered
	}
	if *t != tamper(change) {
		*t = tamper(change)
		tell(users, change, source)
	}
}

func tell(users []*driver, change reader.Change, source string) {
	for _, user := range users {
		user.sense(reader.Sensed{Change: change, Source: source})
	}
}
