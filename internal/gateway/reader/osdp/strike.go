package osdp

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// A strike is an output that unlocks a door.
type strike struct {
	device *device
	number byte
	// taken says that this process has switched the output off, whatever an earlier one had left it at.
	taken bool
}

func (s *strike) String() string { return fmt.Sprintf("%s output %d", s.device.name, s.number) }

// Release implements reader.TimedStrike. It waits for a device that is opening a session, but not for
// one that is down.
func (s *strike) Release(ctx context.Context, openFor time.Duration) error {
	d := s.device
	outcome := make(chan error, 1)
	c := &command{Frame: wire.OutputOn(s.number, openFor), urgency: forStrike, wanted: ctx, lasting: true}
	c.done = func(_ wire.Frame, err error) { outcome <- err }
	err := d.line.post(ctx, func() {
		switch {
		case d.line.stopping():
			outcome <- errNotRunning
		case d.down && d.session == nil:
			outcome <- d.linkFault
		default:
			d.enqueue(c)
		}
	})
	if err == nil {
		err = d.line.outcomeOf(ctx, outcome)
	}
	return err
}

// switchOff goes before any release that waits, which it would otherwise cut short.
func (s *strike) switchOff() {
	c := &command{Frame: wire.OutputOff(s.number), urgency: forStrike}
	c.done = func(wire.Frame, error) { s.taken = s.taken || s.device.session != nil }
	s.device.queue = slices.Insert(s.device.queue, 0, c)
}
