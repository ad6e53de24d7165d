package emulator

import (
	"fmt"
	"slices"
	"strings"
)

// A Quirk is a habit of some devices that an emulated one can play.
type Quirk string

// The ways in which implementations of transparent mode differ.
const (
	// Deferred acknowledges an APDU, and gives the card's answer at a later poll.
	Deferred Quirk = "deferred"
	// NoStatus announces a card without a status byte, and so cannot say that one has left.
	NoStatus Quirk = "no-status"
	// StatusZero announces a card with status 0, which for libosdp means that there is none.
	// It cannot say that one has left either.
	StatusZero Quirk = "status-zero"
	// BareAnswer labels a card's answer as an announcement, without a status byte, as one simulator does.
	BareAnswer Quirk = "bare-answer"
	// NoScan refuses the scan for a card with NAK 1, as a HID RPK40 did.
	NoScan Quirk = "no-scan"
	// NoDeparture does not report that a card has left.
	NoDeparture Quirk = "no-departure"
	// Repeats announces a card at every poll for as long as it is there.
	Repeats Quirk = "repeats"
	// DropsField resets the card before each APDU, unless a KEEPACTIVE is still running.
	DropsField Quirk = "drops-field"
	// NoTransparent has no transparent mode, and sends only card numbers.
	NoTransparent Quirk = "no-transparent"
)

// Other ways in which devices differ.
const (
	// Mislabelled gives a status that was asked for the security block of a command, as libosdp does.
	Mislabelled Quirk = "mislabelled"
	// Fragile ends its secure session at any damaged command, and does not answer that, as libosdp does.
	Fragile Quirk = "fragile"
	// Marked sends the byte FF before each reply.
	Marked Quirk = "mark"
	// OutputStatus answers OUT with the state of its outputs, in place of ACK.
	OutputStatus Quirk = "output-status"
	// KeepsInstallKey still takes the install key after it has been given its own.
	KeepsInstallKey Quirk = "keeps-install-key"
)

var allQuirks = []string{
	string(Deferred), string(NoStatus), string(StatusZero), string(BareAnswer), string(NoScan), string(NoDeparture),
	string(Repeats), string(DropsField), string(NoTransparent), string(Mislabelled), string(Fragile), string(Marked),
	string(OutputStatus), string(KeepsInstallKey),
}

func (c *Config) addQuirk(name string) error {
	if !slices.Contains(allQuirks, name) {
		return fmt.Errorf("%q is none of %s", name, strings.Join(allQuirks, ", "))
	}
	c.Quirks = append(c.Quirks, Quirk(name))
	return nil
}

func (c *Config) has(quirks ...Quirk) bool {
	return slices.ContainsFunc(quirks, func(q Quirk) bool { return slices.Contains(c.Quirks, q) })
}

func (c *Config) reportsDepartures() bool { return !c.has(NoDeparture, NoStatus, StatusZero) }
