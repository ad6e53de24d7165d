package emulator

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/transforms"
)

// defaultReceiveSize is the longest frame that a controller takes until it has sent ACURXSIZE.
const defaultReceiveSize = 128

// The data of XWR begins with one of these: a mode, and a command of that mode.
const (
	getMode   = "\x00\x01"
	setMode   = "\x00\x02"
	sendAPDU  = "\x01\x01"
	terminate = "\x01\x02"
	scan      = "\x01\x04"
)

// The data of XRD begins with one of these. In mode 1 the reader's number, 0, is part of it.
const (
	currentMode = "\x00\x01"
	cardError   = "\x01\x00"
	cardStatus  = "\x01\x01\x00"
	cardAnswer  = "\x01\x02\x00"
)

// The statuses of a card, as libosdp has them.
const (
	absent      = 0
	contactless = 2
)

// A card lies on a reader.
type card struct {
	powerUp  func() transforms.Transmit
	transmit transforms.Transmit // nil while the card has no power
	number   [4]byte
	// used gets a value when the controller has had the card's number, or sent it an APDU.
	used chan struct{}
}

// transparency is the state of transparent mode.
type transparency struct {
	modeOne bool
	// told is the card that the controller has last been told of, in this mode.
	told        *card
	receiveSize int
	fieldUntil  time.Time
	// deferred is an answer for the first poll after readyAt. As in libosdp, it outlasts a session.
	deferred *wire.Frame
	readyAt  time.Time
}

// PutCard puts a card on the reader, in place of any other. Each call of powerUp returns the card as it is
// after a reset. The card must neither wait nor call the device: Config.CardTime makes a slow one.
func (d *Device) PutCard(powerUp func() transforms.Transmit) { d.putCard(powerUp) }

func (d *Device) putCard(powerUp func() transforms.Transmit) (used <-chan struct{}) {
	defer d.lock()()
	d.card = &card{powerUp: powerUp, used: make(chan struct{}, 1)}
	rand.Read(d.card.number[:])
	return d.card.used
}

// TakeCard takes the card off the reader.
func (d *Device) TakeCard() {
	defer d.lock()()
	d.card = nil
}

// APDUs returns the commands that have reached a card on this reader.
func (d *Device) APDUs() [][]byte {
	defer d.lock()()
	return slices.Clone(d.apdus)
}

// Transparent reports whether the reader is in transparent mode.
func (d *Device) Transparent() bool {
	defer d.lock()()
	return d.memory.modeOne
}

// LeaveTransparent puts the reader back into mode 0 without a word to the controller.
func (d *Device) LeaveTransparent() {
	defer d.lock()()
	d.setMode(false)
}

func (d *Device) setMode(one bool) {
	if d.memory.modeOne != one {
		d.memory.modeOne, d.memory.told = one, nil
		d.resetCard()
	}
}

func (d *Device) resetCard() {
	if d.card != nil {
		d.card.transmit = nil
	}
}

func (c *card) use() {
	select {
	case c.used <- struct{}{}:
	default:
	}
}

// cardReport is the answer to a poll when nothing else waits.
func (d *Device) cardReport() wire.Frame {
	m := &d.memory
	if m.told != nil && m.told != d.card {
		m.told = nil
		if m.modeOne && d.config.reportsDepartures() {
			return xrd(cardStatus, absent)
		}
	}
	isNew := m.told != d.card
	m.told = d.card
	switch {
	case d.card == nil:
	case isNew && !m.modeOne:
		d.card.use()
		const unspecifiedFormat, bits = 0, 32
		header := []byte{0, unspecifiedFormat, bits, 0}
		return wire.Frame{Code: wire.ReplyCardBits, Data: append(header, d.card.number[:]...)}
	case isNew:
		d.count(0, len(d.announcement().Data))
		return d.announcement()
	case m.modeOne && d.config.has(Repeats):
		return d.announcement()
	}
	return ack()
}

func (d *Device) announcement() wire.Frame {
	switch {
	case d.config.has(NoStatus):
		return xrd(cardStatus)
	case d.config.has(StatusZero):
		return xrd(cardStatus, 0)
	}
	return xrd(cardStatus, contactless)
}

// transparent carries out XWR. Like libosdp, it gives NAK 2 to a command of mode 1 in mode 0.
func (d *Device) transparent(data []byte) wire.Frame {
	if !d.config.Reader || d.config.has(NoTransparent) {
		return nak(wire.NAKUnknown)
	}
	command, rest := string(data[:min(2, len(data))]), data[min(2, len(data)):]
	switch {
	case command == getMode:
		return xrd(currentMode, flag(d.memory.modeOne), 0)
	case command == setMode && len(rest) > 0 && rest[0] <= 1:
		d.setMode(rest[0] == 1)
		return ack()
	case !d.memory.modeOne || !bytes.HasPrefix(rest, []byte{0}):
	case command == terminate:
		d.resetCard()
		return ack()
	case command == scan:
		return d.scan()
	case command == sendAPDU:
		reply := d.deferIfSlow(d.exchange(rest[1:]))
		d.count(len(data), len(reply.Data))
		return reply
	}
	return nak(wire.NAKLength)
}

func (d *Device) scan() wire.Frame {
	switch {
	case d.config.has(NoScan):
		return nak(wire.NAKCheck)
	case d.card == nil && d.config.has(NoStatus, StatusZero):
		return ack()
	case d.card == nil:
		d.memory.told = nil
		return xrd(cardStatus, absent)
	case d.memory.told != d.card:
		d.memory.told = d.card
		d.count(len(scan)+1, len(d.announcement().Data))
	}
	return d.announcement()
}

// exchange gives an APDU to the card. No source lists the codes of errors, so these are our own.
func (d *Device) exchange(apdu []byte) wire.Frame {
	const noCard, noAnswer, answerTooLong = 1, 2, 3
	c := d.card
	if c == nil {
		return xrd(cardError, noCard)
	}
	if c.transmit == nil || d.config.has(DropsField) && time.Now().After(d.memory.fieldUntil) {
		c.transmit = c.powerUp()
	}
	remember(&d.apdus, apdu)
	c.use()
	answer, err := c.transmit(context.Background(), slices.Clone(apdu))
	reply := xrd(cardAnswer+"\x00", answer...)
	if d.config.has(BareAnswer) {
		reply = xrd(cardStatus, answer...)
	}
	switch {
	case err != nil:
		return xrd(cardError, noAnswer)
	case wire.SealedSize(len(reply.Data)) > min(d.config.Buffer, cmp.Or(d.memory.receiveSize, defaultReceiveSize)):
		return xrd(cardError, answerTooLong)
	}
	return reply
}

func (d *Device) deferIfSlow(answer wire.Frame) wire.Frame {
	if d.config.CardTime == 0 && !d.config.has(Deferred) {
		return answer
	}
	d.memory.deferred, d.memory.readyAt = &answer, time.Now().Add(d.config.CardTime)
	return ack()
}

func (d *Device) deferredAnswer() (wire.Frame, bool) {
	answer := d.memory.deferred
	if answer == nil || time.Now().Before(d.memory.readyAt) {
		return wire.Frame{}, false
	}
	d.memory.deferred = nil
	d.count(0, len(answer.Data))
	return *answer, true
}

func xrd(start string, rest ...byte) wire.Frame {
	return wire.Frame{Code: wire.ReplyTransparent, Data: append([]byte(start), rest...)}
}
