package osdp

import (
	"cmp"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const restingColor = wire.Red

// A signal is a call of Wiring.Show.
type signal struct {
	reader.Signal
	openFor time.Duration
}

// A pattern is how a signal looks and sounds. Each has its own rhythm, for those who cannot tell the colors apart.
type pattern struct {
	color wire.Color
	blink wire.Rhythm
	lasts time.Duration // zero for as long as the door is unlocked
	beep  wire.Rhythm
	beeps byte
}

var patterns = map[reader.Signal]pattern{
	reader.Granted: {color: wire.Green, blink: wire.Rhythm{On: 10}, beep: wire.Rhythm{On: 1, Off: 1}, beeps: 1},
	reader.Denied: {
		color: wire.Red, blink: wire.Rhythm{On: 1, Off: 1}, lasts: 2 * time.Second,
		beep: wire.Rhythm{On: 1, Off: 1}, beeps: 3,
	},
	reader.Unavailable: {
		color: wire.Amber, blink: wire.Rhythm{On: 5, Off: 5}, lasts: 3 * time.Second,
		beep: wire.Rhythm{On: 10, Off: 1}, beeps: 1,
	},
}

// show replaces any signal that still waits. A device that is down shows nothing, and not later either.
func (d *device) show(s signal) {
	p, known := patterns[s.Signal]
	if !known || d.down && d.session == nil {
		return
	}
	d.queue = slices.DeleteFunc(d.queue, func(c *command) bool { return c.urgency == forLight })
	add := func(f wire.Frame) {
		d.enqueue(&command{Frame: f, urgency: forLight, lasting: true})
	}
	// While a session is being opened it is not known what the device has. It will refuse what it lacks.
	if d.capabilities == nil || d.capabilities.Light {
		add(wire.TimedLight(p.color, p.blink, cmp.Or(p.lasts, s.openFor)))
	}
	if d.capabilities == nil || d.capabilities.Buzzer {
		add(wire.Beep(p.beep, p.beeps))
	}
}
