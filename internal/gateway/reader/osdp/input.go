package osdp

import "github.com/hip-portal/hip-portal/internal/gateway/reader"

// lastPlainState is the highest state of a sound input. Those above say that its wire is shorted, cut or faulty.
const lastPlainState = 1

// An input is a door's contact, exit button or handle.
type input struct {
	pin
	role  role
	name  string
	users []*driver

	// told is the last change that was sensed of a contact or a handle, or zero.
	told reader.Change
	// armed says that a button has been seen released, so that it has been pressed if it is now down.
	armed  bool
	tamper tamper
}

// observeInputs takes the states of all a device's inputs. Of the changes in one report, those that excuse
// an open door are sensed before the contact's, and a handle's return after it.
func (d *device) observeInputs(states []byte) {
	each := func(f func(in *input, sound, active bool)) {
		for _, in := range d.inputs {
			if int(in.number) < len(states) {
				state := states[in.number]
				sound := state <= lastPlainState
				f(in, sound, sound && (state == 1) != in.inverted)
			}
		}
	}
	each(func(in *input, sound, active bool) {
		in.tamper.set(!sound, in.users, in.name)
		switch {
		case in.role == exitRole && active && in.armed:
			tell(in.users, reader.ExitPressed, in.name)
		case in.role == handleRole && active:
			in.change(reader.HandleDown)
		}
		in.armed = sound && !active && d.upToDate() // A press from an outage must open nothing.
	})
	each(func(in *input, sound, active bool) {
		switch {
		case in.role != contactRole:
		case !sound:
			in.loseSight()
		case active:
			in.change(reader.DoorOpen)
		default:
			in.change(reader.DoorShut)
		}
	})
	each(func(in *input, _, active bool) {
		if in.told == reader.HandleDown && !active {
			in.change(reader.HandleUp)
		}
	})
}

func (in *input) loseSight() {
	switch in.told {
	case reader.DoorOpen, reader.DoorShut:
		in.change(reader.DoorUnseen)
	case reader.HandleDown:
		in.change(reader.HandleUp)
	default:
	}
}

func (in *input) change(to reader.Change) {
	if in.told != to {
		in.told = to
		tell(in.users, to, in.name)
	}
}
