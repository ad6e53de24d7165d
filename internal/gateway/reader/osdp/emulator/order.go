package emulator

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	badgeVerb = "badge"
	// pressTime is how long a finger stays on the exit button.
	pressTime = 250 * time.Millisecond
)

// An order is one of the operator's commands: VERB [ADDRESS], or badge BADGE [ADDRESS].
type order struct {
	verb, badge string
	// address is that of a device, which stands for its door too.
	address int
}

// actions are what the verbs other than badge do to a door, or to one device of it.
var actions = map[string]func(*door, *Device){
	"open":     func(d *door, _ *Device) { d.swing(Active) },
	"shut":     func(d *door, _ *Device) { d.swing(Inactive) },
	"handle":   func(d *door, _ *Device) { d.inside.SetInput(handle, Active) },
	"exit":     func(d *door, _ *Device) { d.pressExit() },
	"tamper":   func(_ *door, d *Device) { d.SetTamper(true) },
	"untamper": func(_ *door, d *Device) { d.SetTamper(false) },
	"unplug":   func(_ *door, d *Device) { d.SetSilent(true) },
	"plug":     func(_ *door, d *Device) { d.SetSilent(false) },
	"restart":  func(_ *door, d *Device) { d.PowerCycle() },
}

// swing opens or shuts the door, and then lets go of its handle.
func (d *door) swing(state InputState) {
	d.inside.SetInput(contact, state)
	d.inside.SetInput(handle, Inactive)
}

func (d *door) pressExit() {
	d.inside.SetInput(exitButton, Active)
	time.Sleep(pressTime)
	d.inside.SetInput(exitButton, Inactive)
}

// parseOrder reads a command for a stage with the addresses from 1 to devices.
func parseOrder(line string, devices int) (order, error) {
	words := strings.Fields(line)
	if len(words) == 0 {
		return order{}, errors.New("it is blank")
	}
	o, rest := order{verb: words[0], address: 1}, words[1:]
	switch {
	case o.verb == badgeVerb && len(rest) == 0:
		return order{}, errors.New("say which badge, by its EPC or as #1 for the file's first")
	case o.verb == badgeVerb:
		o.badge, rest = rest[0], rest[1:]
	case actions[o.verb] == nil:
		verbs := strings.Join(slices.Sorted(maps.Keys(actions)), ", ")
		return order{}, fmt.Errorf("the commands are %s, %s", badgeVerb, verbs)
	}
	if len(rest) == 0 {
		return o, nil
	}
	o.address, _ = strconv.Atoi(strings.Join(rest, " "))
	if o.address < 1 || o.address > devices {
		return order{}, fmt.Errorf("only an address from 1 to %d may follow", devices)
	}
	return o, nil
}
