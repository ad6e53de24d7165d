// Package apdu carries long commands and answers in the short APDUs of
// ISO/IEC 7816-4, which every reader passes on. It has both ends.
package apdu

import (
	"errors"
	"fmt"
)

const (
	// MaxSize is the most bytes in the data of a command, and in an answer.
	MaxSize = 4096
	// MaxLe is the most that one APDU can ask for.
	MaxLe = 256

	maxLc    = 255
	chaining = 0x10 // in CLA
)

// Instructions.
const (
	Select      = 0xA4
	ReadBinary  = 0xB0
	getResponse = 0xC0
)

// A Status is SW1 and SW2. All but success are errors.
type Status uint16

// Statuses.
const (
	success       Status = 0x9000
	more          Status = 0x6100
	wrongLe       Status = 0x6C00
	WrongLength   Status = 0x6700
	NoChaining    Status = 0x6884
	NotAllowed    Status = 0x6985
	NotFound      Status = 0x6A82
	WrongOffset   Status = 0x6B00
	NoInstruction Status = 0x6D00
	NoClass       Status = 0x6E00
	Failed        Status = 0x6F00
)

func (s Status) Error() string { return fmt.Sprintf("the card answers with status %04X", uint16(s)) }

// A Command is an APDU of the first class:
//
//	CLA | INS | P1 | P2 | [Lc | data] | [Le]
type Command struct {
	Ins, P1, P2 byte
	Data        []byte
	// Le is the size of the answer, up to MaxLe, or zero to leave it out.
	Le int
}

// SelectApplication returns the command that selects by AID.
func SelectApplication(aid string) Command {
	return Command{Ins: Select, P1: 4, Data: []byte(aid)}
}

// Selects reports whether the command selects this application.
func (c Command) Selects(aid string) bool {
	return c.Ins == Select && c.P1 == 4 && string(c.Data) == aid
}

func (c Command) encode(class byte) []byte {
	wire := []byte{class, c.Ins, c.P1, c.P2}
	if len(c.Data) > 0 {
		wire = append(wire, byte(len(c.Data)))
		wire = append(wire, c.Data...)
	}
	if c.Le > 0 {
		wire = append(wire, byte(c.Le))
	}
	return wire
}

var errMalformed = errors.New("not a short APDU")

func parse(wire []byte) (class byte, c Command, err error) {
	if len(wire) < 4 {
		return 0, c, errMalformed
	}
	c = Command{Ins: wire[1], P1: wire[2], P2: wire[3]}
	rest := wire[4:]
	if len(rest) > 1 {
		end := 1 + int(rest[0])
		if end == 1 || len(rest) < end || len(rest) > end+1 {
			return 0, Command{}, errMalformed
		}
		c.Data = rest[1:end]
		rest = rest[end:]
	}
	if len(rest) == 1 {
		c.Le = length(rest[0])
	}
	return wire[0], c, nil
}

// length decodes Le or SW2, where zero stands for MaxLe.
func length(b byte) int {
	if b == 0 {
		return MaxLe
	}
	return int(b)
}
