package emulator

import (
	"errors"
	"strconv"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/option"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const maxReaders = 16

// settings are what a value of --on says.
type settings struct {
	// address is a path, HOST:PORT, or empty for a pseudo-terminal without a link.
	address string
	readers int
	baud    int
	keyFile string
	// unpaired leaves the writing of keyFile to pairing.
	unpaired bool
	// manual leaves it to the operator's commands to hold badges to the readers.
	manual bool
	echo   bool
	faults Faults
	// devices has the quirks of them all.
	devices Config
}

func parseSettings(place string) (s settings, err error) {
	s.readers = 1
	var seed int
	options := option.Set{
		"readers":  option.Int(&s.readers, 1, maxReaders),
		"baud":     s.setBaud,
		"keys":     fileOption(&s.keyFile),
		"unpaired": switchOption(&s.unpaired),
		"manual":   switchOption(&s.manual),
		"echo":     switchOption(&s.echo),
		"loss":     percentOption(&s.faults.Loss),
		"damage":   percentOption(&s.faults.Damage),
		"noise":    percentOption(&s.faults.Noise),
		"seed":     option.Int(&seed, 0, 1<<30),
		"quirks":   option.List(s.devices.addQuirk),
	}
	s.address, err = options.Parse(place)
	s.faults.Seed = uint64(seed)
	return s, err
}

func (s *settings) setBaud(value string) error {
	s.baud, _ = strconv.Atoi(value) // zero is refused too
	return wire.CheckBaud(s.baud)
}

func fileOption(into *string) func(string) error {
	return func(value string) error {
		if value == "" {
			return errors.New("it needs the name of a file")
		}
		*into = value
		return nil
	}
}

func switchOption(into *bool) func(string) error {
	return func(value string) error {
		if value != "" {
			return errors.New("it takes no value")
		}
		*into = true
		return nil
	}
}

func percentOption(share *float64) func(string) error {
	return func(value string) error {
		percent, err := strconv.ParseFloat(value, 64)
		if inRange := percent >= 0 && percent <= 100; err != nil || !inRange {
			return errors.New("it is a percentage of the frames, from 0 to 100")
		}
		*share = percent / 100
		return nil
	}
}
