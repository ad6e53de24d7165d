package emulator

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

// The inputs of a door's inside module. Its one output is the strike.
const (
	contact = iota
	exitButton
	handle
	doorInputs
)

// A reader stays empty for betweenBadges before the next badge comes in turn. If it does not report that
// a badge has left, a gateway needs a longer silence to tell that the next is another.
const (
	betweenBadges     = 300 * time.Millisecond
	betweenUnreported = 1500 * time.Millisecond
)

// A door has a reader outside, and inside a module with the next address.
type door struct {
	address         byte
	outside, inside *Device
	// arrival is nil unless a badge is at the reader for which the strike has not yet been released.
	arrival atomic.Pointer[badgeArrival]

	// badge is the last one that a command has held to the reader, and takeAway ends its stay.
	// takeAway is nil before the first.
	badge    int
	takeAway func()
	holding  sync.WaitGroup
}

// A badgeArrival has the clock and the line's useful bytes as they were when a badge came.
type badgeArrival struct {
	time        time.Time
	usefulBytes int64
}

func (s *stage) addDoor(address byte, keys map[byte]wire.Key) {
	d := &door{address: address}
	outside, inside := s.devices, s.devices
	outside.Address, outside.Key, outside.Reader = address, keys[address], true
	outside.Watch = func(e Event) { s.view.printEvent(address, e) }
	inside.Address, inside.Key, inside.Inputs, inside.Outputs = address+1, keys[address+1], doorInputs, 1
	inside.Watch = func(e Event) { s.printStrike(d, e) }
	d.outside, d.inside = s.line.Add(outside), s.line.Add(inside)
	s.doors = append(s.doors, d)
}

// wiring returns the options of --reader that name the parts of the inside module.
func (d *door) wiring() string {
	return fmt.Sprintf("strike=%[1]d.0,contact=%[1]d.%[2]d,exit=%[1]d.%[3]d,handle=%[1]d.%[4]d",
		d.address+1, contact, exitButton, handle)
}

// Show holds a tag to the next reader.
func (s *stage) Show(ctx context.Context, tag reader.Tag, idle time.Duration) error {
	if err := s.hold(ctx, s.doors[s.shown%len(s.doors)], tag, idle); err != nil {
		return err
	}
	s.shown++
	if !s.devices.reportsDepartures() {
		return pause(ctx, betweenUnreported)
	}
	return pause(ctx, betweenBadges)
}

// hold holds a tag to a door's reader until a gateway has used it, and has then left it alone for idle.
func (s *stage) hold(ctx context.Context, d *door, tag reader.Tag, idle time.Duration) error {
	transform, err := catalog.Find(tag.Transform)
	if err != nil {
		return err
	}
	powerUp, isCard := smartcard.Emulate(transform, tag.Link)
	if !isCard {
		return reader.ErrCannotShow
	}
	s.view.print(sight{Address: d.address, Badge: "held"})
	d.arrival.Store(&badgeArrival{time.Now(), s.line.usefulBytes.Load()})
	used := d.outside.putCard(powerUp)
	defer func() {
		d.outside.TakeCard()
		d.arrival.Store(nil)
		s.view.print(sight{Address: d.address, Badge: "taken"})
	}()
	var quiet <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-used:
			quiet = time.After(idle)
		case <-quiet:
			return nil
		}
	}
}

func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}
