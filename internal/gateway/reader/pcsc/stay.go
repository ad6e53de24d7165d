package pcsc

import (
	"errors"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
)

// A condition is how a reader is. With a fault, nothing is known of its card.
type condition struct {
	pcscd.Reader
	fault error
}

// stays numbers the stays of cards on one reader. A tag shows nothing by which it
// could be known again, so a card counts as new only if pcscd has seen the reader
// empty. In doubt it is the old one: a second tap is better than a door that opens
// for nobody.
type stays struct {
	count uint64
	last  pcscd.Reader // as it was last known
	fault error        // the latest since then
}

// follow returns the number of the stay, or zero if no card is known to be there.
func (s *stays) follow(now condition) uint64 {
	if now.fault != nil {
		s.fault = now.fault
		return 0
	}
	if now.Card && !s.continues(now.Reader) {
		s.count++
	}
	s.last, s.fault = now.Reader, nil
	if !now.Card {
		return 0
	}
	return s.count
}

// continues reports whether the card on a reader may have been there all along.
func (s *stays) continues(now pcscd.Reader) bool {
	switch {
	case !s.last.Card:
		return false
	case errors.Is(s.fault, errUnplugged) || errors.Is(s.fault, errBroken):
		return true // the reader has come back with a card on it
	case s.fault != nil && now.Events == 0:
		return true // pcscd has come back, and found the card there
	}
	// Leaving and coming back are two events. One alone is an arrival that pcscd
	// counts a moment after it shows the card, or again after the reader has failed.
	return now.Epoch == s.last.Epoch && uint16(now.Events-s.last.Events) < 2
}
