package reader

import (
	"context"
	"time"
)

// A DoorDriver operates one reader on a wall, and what is wired to that reader's door.
type DoorDriver interface {
	Driver
	// Wire is called once, before Run. The driver calls sense for each change, in order and never twice
	// at once. sense does not wait. The first call about a contact or a tamper switch gives the state
	// that the driver has found it in.
	Wire(sense func(Sensed)) Wiring
}

// Wiring is what a gateway can use at one reader. Which door that belongs to is for the gateway to say.
type Wiring struct {
	// Reader is the name under which the driver presents its tags.
	Reader string
	// Show works the light and the buzzer. A grant is shown for openFor. It never waits.
	Show func(signal Signal, openFor time.Duration)
	// Strike is nil if the reader has none.
	Strike TimedStrike
	// Inputs name the contact, the exit button and the handle, if there are any. Readers that share
	// one have the same name for it, and each senses its changes.
	Inputs []string
}

// A TimedStrike locks again by itself, also if the gateway dies.
type TimedStrike interface {
	// Release unlocks for a time, which replaces what is left of an earlier one. It returns nil once
	// the device has confirmed that. It sends nothing after the context has ended.
	Release(ctx context.Context, openFor time.Duration) error
	// String names the output. Readers that share one have the same name for it.
	String() string
}

// A Signal is what a reader shows to the person in front of it.
type Signal int

// The signals.
const (
	Granted Signal = iota + 1
	Denied
	// Unavailable says that the badge may be right, but that no portal or no strike has answered.
	Unavailable
)

// Sensed is a change at a door.
type Sensed struct {
	Change Change
	// Source is one of the Wiring's Inputs, or for a tamper switch the name of its device.
	Source string
}

// A Change is what has happened to a Source.
type Change int

// The changes.
const (
	DoorOpen Change = iota + 1
	DoorShut
	// DoorUnseen says that the contact's state is not known any more. DoorOpen or DoorShut follows
	// when it is again.
	DoorUnseen
	// ExitPressed comes once for each press that the driver has seen begin. A button that is stuck,
	// or down when its device comes up, gives none.
	ExitPressed
	// HandleDown and HandleUp come from a switch in the inside handle, which opens the door without
	// the strike. HandleUp also comes when the switch's state is not known any more.
	HandleDown
	HandleUp
	// Tampered says that a device's case is open, or that a supervised input is cut or shorted.
	Tampered
	Untampered
)
