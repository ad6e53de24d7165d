package osdp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/option"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	defaultBaud = 9600
	defaultGap  = time.Second
	minGap      = 100 * time.Millisecond
	maxGap      = time.Minute
	// maxPlace leaves room for the longest name of an output.
	maxPlace = hip.MaxReaderName - len(prefix+":/126 output 255")
)

// settings is one value of --reader.
type settings struct {
	place    place
	address  byte
	baud     int    // or zero
	keysFile string // or empty
	noCards  bool
	// gap is how long a reader must say nothing of a card before the next that it announces is another.
	gap  time.Duration
	pins map[role]pin
}

// A role is what a pin is wired to. It is also the name of its option.
type role string

const (
	strikeRole  role = "strike"
	contactRole role = "contact"
	exitRole    role = "exit"
	handleRole  role = "handle"
)

var roles = []role{strikeRole, contactRole, exitRole, handleRole}

// A pin is an input or an output of a device.
type pin struct {
	address, number byte
	inverted        bool
}

func parseSettings(spec string) (settings, error) {
	s := settings{gap: defaultGap, pins: map[role]pin{}}
	var address int
	pins := map[role]string{} // which need the address, wherever that stands
	options := option.Set{
		"address": option.Int(&address, 0, wire.MaxAddress),
		"baud":    s.setBaud,
		"keys":    s.setKeysFile,
		"cards":   s.setCards,
		"gap":     s.setGap,
	}
	for _, r := range roles {
		options[string(r)] = func(value string) error {
			pins[r] = value
			return nil
		}
	}
	text, err := options.Parse(spec)
	if err != nil {
		return s, err
	}
	if s.place, err = parsePlace(text); err != nil {
		return s, err
	}
	s.address = byte(address)
	for _, r := range roles {
		if text, given := pins[r]; given {
			if s.pins[r], err = parsePin(text, s.address, r); err != nil {
				return s, fmt.Errorf("%s: %w", r, err)
			}
		}
	}
	if s.noCards && len(s.pins) == 0 {
		return s, errors.New("with cards=no the device has nothing to do: give it a strike, contact, exit or handle")
	}
	return s, nil
}

func (s *settings) setBaud(value string) error {
	s.baud, _ = strconv.Atoi(value) // zero is refused too
	return wire.CheckBaud(s.baud)
}

func (s *settings) setKeysFile(value string) error {
	if value == "" {
		return errors.New("it is the file that 'reader-gateway pair' writes")
	}
	s.keysFile = value
	return nil
}

func (s *settings) setCards(value string) error {
	if value != "yes" && value != "no" {
		return errors.New("it is yes or no")
	}
	s.noCards = value == "no"
	return nil
}

func (s *settings) setGap(value string) (err error) {
	if s.gap, err = time.ParseDuration(value); err != nil || s.gap < minGap || s.gap > maxGap {
		return fmt.Errorf("it is a time from %v to %v", minGap, maxGap)
	}
	return nil
}

// parsePin reads [ADDRESS.]NUMBER[:inverted].
func parsePin(text string, ownAddress byte, r role) (pin, error) {
	text, inverted := strings.CutSuffix(text, ":inverted")
	if inverted && r == strikeRole {
		return pin{}, errors.New("it cannot be inverted, since it must lock when its timer ends: " +
			"use the relay's other contact")
	}
	addressText, numberText, elsewhere := strings.Cut(text, ".")
	if !elsewhere {
		addressText, numberText = strconv.Itoa(int(ownAddress)), text
	}
	address, addressErr := strconv.ParseUint(addressText, 10, 8)
	number, numberErr := strconv.ParseUint(numberText, 10, 8)
	if addressErr != nil || numberErr != nil || address > wire.MaxAddress {
		return pin{}, fmt.Errorf("it is [ADDRESS.]NUMBER, with an address from 0 to %d and a number from 0 to 255; "+
			"an input may end in :inverted", wire.MaxAddress)
	}
	return pin{address: byte(address), number: byte(number), inverted: inverted}, nil
}
