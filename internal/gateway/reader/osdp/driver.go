package osdp

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// A driver is one --reader. It is the gateway's handle on a part of a line.
type driver struct {
	line   *line
	device *device
	once   bool
	strike *strike // or nil
	inputs []string
	sense  func(reader.Sensed)

	// toShow is the latest signal, until the line takes it.
	toShow atomic.Pointer[signal]
	// ended gets what Run returns, if that is before its context ends.
	ended chan error
	// host and running are those of Run. They are set before the line starts.
	host    reader.Host
	running context.Context
}

// Wire implements reader.DoorDriver.
func (d *driver) Wire(sense func(reader.Sensed)) reader.Wiring {
	d.sense = sense
	wiring := reader.Wiring{Reader: d.device.name, Show: d.show, Inputs: d.inputs}
	if d.strike != nil {
		wiring.Strike = d.strike
	}
	return wiring
}

func (d *driver) show(s reader.Signal, openFor time.Duration) {
	d.toShow.Store(&signal{Signal: s, openFor: openFor})
	select {
	case d.line.wake <- struct{}{}:
	default:
	}
}

// Run implements reader.Driver. A driver that ends by itself leaves the line running until it is closed,
// since another reader's tag may still need the strike.
func (d *driver) Run(ctx context.Context, host reader.Host) error {
	d.running, d.host = ctx, host
	if err := d.line.join(); err != nil {
		return err
	}
	if d.once && d.device.slot == nil {
		return nil
	}
	var err error
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case err = <-d.ended:
	}
	if err != nil {
		d.line.stop(lockUp)
	}
	return err
}

// end makes Run return. Only the first call counts.
func (d *driver) end(err error) {
	select {
	case d.ended <- err:
	default:
	}
}
