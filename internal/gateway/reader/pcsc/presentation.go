package pcsc

import (
	"errors"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
)

// A condition is what pcscd last said of a reader. If there is a fault, nothing is
// known of its card.
type condition struct {
	pcscd.Reader
	fault error
}

// A presentationCounter numbers the presentations at one reader. A tag shows nothing
// by which it could be known again, so a card counts as new only if pcscd has seen the
// reader empty. In doubt it is the old one: a second tap is better than a door that
// opens for nobody.
type presentationCounter struct {
	count uint64
	last  pcscd.Reader // as it was last known
	fault error        // the latest since then
}

// follow returns the number of the current presentation, or zero if no card is known
// to be there.
func (c *presentationCounter) follow(now condition) uint64 {
	if now.fault != nil {
		c.fault = now.fault
		return 0
	}
	if now.Card && !c.continues(now.Reader) {
		c.count++
	}
	c.last = now.Reader
	c.fault = nil
	if !now.Card {
		return 0
	}
	return c.count
}

// continues reports whether the card on a reader may have been there all along.
func (c *presentationCounter) continues(now pcscd.Reader) bool {
	switch {
	case !c.last.Card:
		return false
	case errors.Is(c.fault, errUnplugged) || errors.Is(c.fault, errBroken):
		return true // the reader has come back with a card on it
	case c.fault != nil && now.Events == 0:
		return true // pcscd has come back, and found the card there
	}
	// Leaving and coming back are two events. One alone is an arrival that pcscd
	// counts a moment after it shows the card, or again after the reader has failed.
	return now.Epoch == c.last.Epoch && uint16(now.Events-c.last.Events) < 2
}
