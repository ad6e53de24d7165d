package osdp

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// maxDevices is the number of full loads that RS-485 drives.
const maxDevices = 32

// addReader puts one --reader on the line, with the devices that its wiring names.
func (l *line) addReader(s settings, once bool) (*driver, error) {
	if err := l.share(s); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(l.drivers, func(d *driver) bool { return d.device.address == s.address }) {
		return nil, fmt.Errorf("address %d has a --reader already: each device of a line needs its own", s.address)
	}
	d := &driver{line: l, once: once, ended: make(chan error, 1), sense: func(reader.Sensed) {}}
	d.device = l.deviceFor(s.address, d)
	if !s.noCards {
		d.device.slot = &slot{driver: d, device: d.device, gap: s.gap}
	}
	for _, r := range roles {
		if p, given := s.pins[r]; given {
			if err := d.connect(r, p); err != nil {
				return nil, err
			}
		}
	}
	if len(l.devices) > maxDevices {
		return nil, fmt.Errorf("a line has at most %d devices: put the others on a second one", maxDevices)
	}
	l.drivers = append(l.drivers, d)
	return d, nil
}

// share takes the settings that belong to the whole line.
func (l *line) share(s settings) error {
	if s.baud != 0 && l.baud != 0 && s.baud != l.baud {
		return fmt.Errorf("baud: another reader of this line has %d, and a line has one speed", l.baud)
	}
	given, known := filepath.Clean(s.keysFile), filepath.Clean(l.keysFile)
	if s.keysFile != "" && l.keysFile != "" && given != known && !sameFile(given, known) {
		return fmt.Errorf("keys: another reader of this line has %s, and a line has one file", l.keysFile)
	}
	l.baud, l.keysFile = cmp.Or(s.baud, l.baud), cmp.Or(s.keysFile, l.keysFile)
	return nil
}

// deviceFor returns the device at an address, and notes that a reader depends on it.
func (l *line) deviceFor(address byte, user *driver) *device {
	i := slices.IndexFunc(l.devices, func(d *device) bool { return d.address == address })
	if i < 0 {
		i = len(l.devices)
		l.devices = append(l.devices, &device{line: l, link: link{address: address}, name: l.place.deviceName(address)})
	}
	d := l.devices[i]
	if !slices.Contains(d.users, user) {
		d.users = append(d.users, user)
	}
	return d
}

// connect gives a reader its strike or one of its inputs, which other readers may have too.
func (d *driver) connect(r role, p pin) error {
	device := d.line.deviceFor(p.address, d)
	if r == strikeRole {
		i := slices.IndexFunc(device.strikes, func(s *strike) bool { return s.number == p.number })
		if i < 0 {
			i = len(device.strikes)
			device.strikes = append(device.strikes, &strike{device: device, number: p.number})
		}
		d.strike = device.strikes[i]
		return nil
	}
	i := slices.IndexFunc(device.inputs, func(in *input) bool { return in.number == p.number })
	if i < 0 {
		i = len(device.inputs)
		name := fmt.Sprintf("%s input %d", device.name, p.number)
		device.inputs = append(device.inputs, &input{pin: p, role: r, name: name})
	}
	in := device.inputs[i]
	switch {
	case in.role != r:
		return fmt.Errorf("%s: %s is the %s already, and an input has one role", r, in.name, in.role)
	case in.inverted != p.inverted:
		return fmt.Errorf("%s: %s is inverted for one reader and not for another", r, in.name)
	}
	in.users = append(in.users, d)
	d.inputs = append(d.inputs, in.name)
	return nil
}
