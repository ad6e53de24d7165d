package admin

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

// ParseEPC reads any form of an EPC, and refuses one that no tag can have.
func ParseEPC(text string) (epc.Identity, error) {
	id, err := epc.ParseIdentity(text)
	if err == nil && len(id.Encodings()) == 0 {
		_, err = id.EPC() // which says why
	}
	return id, Malformed.mark(err)
}

// ParseDoor reads a door's ID.
func ParseDoor(text string) (transforms.DoorID, error) {
	id, err := transforms.ParseDoorID(text)
	return id, Malformed.mark(err)
}

// ParseDoors reads several doors' IDs.
func ParseDoors(texts []string) ([]transforms.DoorID, error) {
	var doors []transforms.DoorID
	for _, text := range texts {
		door, err := ParseDoor(text)
		if err != nil {
			return nil, err
		}
		doors = append(doors, door)
	}
	return doors, nil
}

// ParseHIT reads a HIT in hex, or in the notation of IPv6.
func ParseHIT(text string) (hip.HIT, error) {
	hit, err := hip.ParseHIT(text)
	return hit, Malformed.mark(err)
}

// isLine reports whether a text is one line of at most that many bytes. The database
// would fail on some of the texts that are not.
func isLine(text string, limit int) bool {
	return len(text) <= limit && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}
