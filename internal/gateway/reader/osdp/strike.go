package osdp

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// maxRenewals is how many new sessions a release is sent in, after noise has ended its own.
const maxRenewals = 2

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
//
// If the device drops its session, the release may or may not have run. It is then sent again, but only
// while the first would still hold the door unlocked. So it may prolong an opening, and never makes a second.
func (s *strike) Release(ctx context.Context, openFor time.Duration) error {
	stillOpen, cancel := context.WithTimeout(ctx, openFor)
	defer cancel()
	err := s.releaseInOneSession(ctx, openFor)
	for range maxRenewals {
		if errors.Is(err, errSessionLost) && stillOpen.Err() == nil {
			err = s.releaseInOneSession(stillOpen, openFor)
		}
	}
	return err
}

func (s *strike) releaseInOneSession(ctx context.Context, openFor time.Duration) error {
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
	if err != nil {
		return err
	}
	return d.line.outcomeOf(ctx, outcome)
}

// switchOff goes before any release that waits, which it would otherwise cut short.
func (s *strike) switchOff() {
	c := &command{Frame: wire.OutputOff(s.number), urgency: forStrike}
	c.done = func(wire.Frame, error) { s.taken = s.taken || s.device.session != nil }
	s.device.queue = slices.Insert(s.device.queue, 0, c)
}
