package wire

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// minBuffer is the size of frame that every device must take.
const minBuffer = 128

// Capabilities is what a device says that it has.
type Capabilities struct {
	Inputs, Outputs int
	// TimedOutputs says that the outputs have timers. Some devices have them without saying so.
	TimedOutputs  bool
	Light, Buzzer bool
	Transparent   bool
	// Buffer is the longest frame that the device takes.
	Buffer int
}

// Capabilities reads the reply to AskCapabilities. It returns false for any other frame.
func (f Frame) Capabilities() (c Capabilities, ok bool) {
	const inputs, outputs, lights, buzzer, buffer, smartCard = 0x01, 0x02, 0x04, 0x05, 0x0A, 0x0C
	if f.Code != ReplyCapability || len(f.Data)%3 != 0 {
		return c, false
	}
	c.Buffer = minBuffer
	for record := range slices.Chunk(f.Data, 3) {
		switch level, count := record[1], int(record[2]); record[0] {
		case inputs:
			c.Inputs = count
		case outputs:
			c.Outputs, c.TimedOutputs = count, level >= 3
		case lights:
			c.Light = level > 0 && count > 0
		case buzzer:
			c.Buzzer = level > 0
		case buffer:
			c.Buffer = min(max(int(binary.LittleEndian.Uint16(record[1:])), minBuffer), MaxFrame)
		case smartCard:
			c.Transparent = level&1 != 0
		}
	}
	return c, true
}

// Identity words the reply to Identify. It returns false for any other frame.
func (f Frame) Identity() (text string, ok bool) {
	id := f.Data
	if f.Code != ReplyIdentity || len(id) < 12 {
		return "", false
	}
	return fmt.Sprintf("vendor %X, model %d, version %d, serial number %08X, firmware %d.%d.%d",
		id[:3], id[3], id[4], binary.LittleEndian.Uint32(id[5:]), id[9], id[10], id[11]), true
}

// Line reads the reply to SetLine: what the device will use from now on. It returns false for any other frame.
func (f Frame) Line() (address byte, baud int, ok bool) {
	if f.Code != ReplyLine || len(f.Data) != 5 || f.Data[0] > MaxAddress {
		return 0, 0, false
	}
	return f.Data[0], int(binary.LittleEndian.Uint32(f.Data[1:])), true
}

// CardNews is what a reply says about a card.
type CardNews int

// The news.
const (
	NoNews CardNews = iota
	// CardPresent announces a card.
	CardPresent
	// CardStatusZero means that a card has left for some readers, and that one is there for others.
	CardStatusZero
	// CardAnswer comes with the answer to an APDU.
	CardAnswer
	// CardError takes the place of an answer.
	CardError
	// CardNumber is what a reader outside transparent mode makes of a card.
	CardNumber
)

// Card reads a reply's news of a card. The response is that of a CardAnswer, with its status word.
func (f Frame) Card() (news CardNews, response []byte) {
	if f.Code == ReplyCardBits || f.Code == ReplyCardFormatted {
		return CardNumber, nil
	}
	if f.Code != ReplyTransparent || len(f.Data) < 2 {
		return NoNews, nil
	}
	const errorInMode0, cardInfo, errorInMode1, cardStatus, cardData = 0x0000, 0x0002, 0x0100, 0x0101, 0x0102
	rest := f.Data[min(len(f.Data), 3):] // after the reader's number
	switch kind := binary.BigEndian.Uint16(f.Data); {
	case kind == cardInfo:
		return CardNumber, nil
	case kind == cardStatus && len(rest) == 1 && rest[0] == 0:
		return CardStatusZero, nil
	case kind == cardStatus && len(rest) <= 1:
		return CardPresent, nil
	case kind == cardData && len(rest) >= 3:
		return CardAnswer, rest[1:] // No source says what the reader's status means, and the card has its own.
	case kind == cardData || kind == errorInMode0 || kind == errorInMode1:
		return CardError, nil
	}
	return NoNews, nil
}
