package emulator

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// tick is the unit of the times in commands.
const tick = 100 * time.Millisecond

// An Event is something that a person at the device would see or hear.
type Event struct {
	Time time.Time
	Part Part
	// Number is that of an output.
	Number int
	// State is "on" or "off" for an output, as Device.Light for the light, and for the buzzer
	// "off", "endless" or such as "3 × 200ms".
	State string
}

// A Part is the part of a device that an Event is about.
type Part string

// The parts.
const (
	Output Part = "output"
	Light  Part = "light"
	Buzzer Part = "buzzer"
)

const dark = "off"

var colours = []string{dark, "red", "green", "amber", "blue", "magenta", "cyan", "white"}

// Output reports whether an output is on.
func (d *Device) Output(n int) bool {
	defer d.lock()()
	return d.outputs[n].value
}

// Light returns "off", a colour such as "green", or two that take turns, such as "red/off".
func (d *Device) Light() string {
	defer d.lock()()
	return d.light.value
}

// Events returns what has happened to one part of the device.
func (d *Device) Events(part Part) []Event {
	defer d.lock()()
	return slices.DeleteFunc(slices.Clone(d.events), func(e Event) bool { return e.Part != part })
}

func (d *Device) happen(e Event) {
	e.Time = time.Now()
	remember(&d.events, e)
	if d.config.Watch != nil {
		d.config.Watch(e)
	}
}

func (d *Device) outputChanged(n int, on bool) {
	e := Event{Part: Output, Number: n, State: "off"}
	if on {
		e.State = "on"
	}
	d.happen(e)
}

func (d *Device) lightChanged(state string) { d.happen(Event{Part: Light, State: state}) }

// The control codes of OUT.
const (
	outputUnchanged = iota
	outputOff
	outputOn
	outputOffAfterTimer
	outputOnAfterTimer
	outputTimedOn
	outputTimedOff
)

func (d *Device) setOutput(record []byte) wire.Frame {
	n, control, length := int(record[0]), record[1], ticks(record[2:])
	if n >= len(d.outputs) {
		return nak(wire.NAKUnknown)
	}
	d.count(len(record))
	switch output := &d.outputs[n]; control {
	case outputUnchanged:
	case outputOff, outputOn:
		output.reset(control == outputOn)
	case outputOffAfterTimer, outputOnAfterTimer:
		output.setPermanent(control == outputOnAfterTimer)
	case outputTimedOn, outputTimedOff:
		output.setTemporary(control == outputTimedOn, length)
	default:
		return nak(wire.NAKCannot)
	}
	if d.config.has(OutputStatus) {
		return d.outputStatus()
	}
	return ack()
}

// ticks reads a timer. Zero means for ever, which is the reading that is worst for a door.
func ticks(data []byte) time.Duration {
	n := binary.LittleEndian.Uint16(data)
	if n == 0 {
		return math.MaxInt64
	}
	return time.Duration(n) * tick
}

// The control codes of the temporary and the permanent half of LED.
const (
	cancelTemporary = 1
	setTemporary    = 2
	setPermanent    = 1
)

func (d *Device) setLight(record []byte) wire.Frame {
	if !d.config.Reader || record[0] != 0 || record[1] != 0 {
		return nak(wire.NAKUnknown)
	}
	temporary, permanent := record[2:9], record[9:]
	forNow, goodForNow := pattern(temporary[1:])
	forGood, goodForGood := pattern(permanent[1:])
	switch {
	case temporary[0] > setTemporary, temporary[0] == setTemporary && !goodForNow,
		permanent[0] > setPermanent, permanent[0] == setPermanent && !goodForGood:
		return nak(wire.NAKCannot)
	case temporary[0] == setTemporary:
		d.light.setTemporary(forNow, ticks(temporary[5:]))
	case temporary[0] == cancelTemporary:
		d.light.stopTimer()
	}
	if permanent[0] != setPermanent {
		forGood = d.light.permanent
	}
	d.light.setPermanent(forGood)
	return ack()
}

// pattern words two times and two colours. It returns false if they make no sense.
func pattern(data []byte) (state string, ok bool) {
	onTime, offTime, on, off := data[0], data[1], int(data[2]), int(data[3])
	switch {
	case onTime == 0 && offTime == 0, max(on, off) >= len(colours):
		return "", false
	case offTime == 0 || on == off:
		return colours[on], true
	case onTime == 0:
		return colours[off], true
	}
	return colours[on] + "/" + colours[off], true
}

// The tones of BUZ.
const (
	toneOff     = 1
	toneDefault = 2
)

func (d *Device) buzz(record []byte) wire.Frame {
	tone, onTime, count := record[1], record[2], record[4]
	e := Event{Part: Buzzer, State: fmt.Sprintf("%d × %v", count, time.Duration(onTime)*tick)}
	switch {
	case !d.config.Reader || record[0] != 0:
		return nak(wire.NAKUnknown)
	case tone > toneDefault, tone != toneOff && onTime == 0:
		return nak(wire.NAKCannot)
	case tone != toneDefault:
		e.State = "off"
	case count == 0:
		e.State = "endless"
	}
	d.happen(e)
	return ack()
}
