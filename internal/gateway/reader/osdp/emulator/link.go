package emulator

import (
	"bytes"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	broadcast = wire.MaxAddress + 1
	// sessionLife is how long a secure session lasts without a command.
	sessionLife = 8 * time.Second
)

// A link is a device's side of the sequence numbers and of the Secure Channel.
type link struct {
	// last is the last reply, which a repeated command gets again. It is nil after a restart.
	last     *wire.Frame
	lastCode wire.Code // of its command

	handshake *wire.Handshake
	session   *wire.Session
	usedAt    time.Time
}

// A response is a reply, and how to send it.
type response struct {
	frame  wire.Frame
	delay  time.Duration
	marked bool
}

func (l *link) expire() {
	if time.Since(l.usedAt) > sessionLife {
		l.session = nil
	}
}

func (d *Device) isFor(command wire.Frame) bool {
	return command.Address == d.config.Address || command.Address == broadcast
}

func asksForInstallKey(command wire.Frame) bool {
	return command.Block == wire.BlockChallenge && bytes.Equal(command.BlockData, []byte{0})
}

// hear takes any command on the line, and returns false if the device does not answer it.
func (d *Device) hear(command wire.Frame, intact bool) (response, bool) {
	defer d.lock()()
	var reply wire.Frame
	switch {
	case d.silent:
		return response{}, false
	case !intact && d.config.has(Fragile):
		d.memory.session = nil
		return response{}, false
	case !d.isFor(command) || size(command) > d.config.Buffer:
		return response{}, false
	case !intact:
		reply = replyTo(command, nak(wire.NAKCheck))
	case d.busy:
		reply = wire.Frame{Address: command.Address, Reply: true, Code: wire.ReplyBusy}
	default:
		reply = d.answerInTurn(command)
	}
	return response{frame: reply, delay: d.delay, marked: d.config.has(Marked)}, true
}

// answerInTurn checks a command's sequence number. Like libosdp, it gives a refusal the number that it
// has expected, and counts that number as used.
func (d *Device) answerInTurn(command wire.Frame) wire.Frame {
	m := &d.memory
	m.expire()
	if command.Sequence == 0 {
		m.link = link{}
		d.setMode(false)
	}
	var expected byte
	if m.last != nil {
		expected = wire.NextSequence(m.last.Sequence)
	}
	repeated := m.last != nil && command.Sequence == m.last.Sequence
	var reply wire.Frame
	switch {
	case repeated && command.Code == m.lastCode:
		return *m.last
	case repeated || command.Sequence == expected:
		reply = d.answer(command)
	default:
		command.Sequence = expected
		reply = m.seal(replyTo(command, nak(wire.NAKSequence)))
	}
	m.last, m.lastCode = &reply, command.Code
	return reply
}

// answer takes a command through the Secure Channel. A device with its own key does nothing outside of
// that, but say what it is.
func (d *Device) answer(command wire.Frame) wire.Frame {
	l := &d.memory.link
	switch {
	case command.Block == wire.BlockChallenge:
		return replyTo(command, d.acceptChallenge(command))
	case command.Block == wire.BlockControllerProof:
		return replyTo(command, l.confirm(command))
	case command.Block.Sealed():
		return d.answerSealed(command)
	case command.Block != 0 || l.session != nil:
	case !d.paired || command.Code == wire.CmdIdentify || command.Code == wire.CmdCapability:
		return replyTo(command, d.execute(command))
	}
	return l.seal(replyTo(command, nak(wire.NAKNotSecure)))
}

func (d *Device) acceptChallenge(command wire.Frame) wire.Frame {
	key := d.config.Key
	if asksForInstallKey(command) && (!d.paired || d.config.has(KeepsInstallKey)) {
		key = wire.InstallKey()
	}
	var id [8]byte
	copy(id[4:], d.serial[:])
	handshake, reply, err := wire.Accept(key, command, id, d.newNonce())
	d.memory.handshake, d.memory.session = handshake, nil
	if err != nil {
		return nak(wire.NAKLength)
	}
	return reply
}

func (l *link) confirm(command wire.Frame) wire.Frame {
	if l.handshake == nil {
		return nak(wire.NAKNotSecure)
	}
	session, reply, err := l.handshake.Confirm(command)
	l.handshake, l.session, l.usedAt = nil, session, time.Now()
	if err != nil {
		return nak(wire.NAKNoSecureChannel)
	}
	return reply
}

func (d *Device) answerSealed(sealed wire.Frame) wire.Frame {
	l := &d.memory.link
	if l.session == nil {
		return replyTo(sealed, nak(wire.NAKNotSecure))
	}
	command, err := l.session.Open(sealed)
	if err != nil {
		l.session = nil
		return replyTo(sealed, nak(wire.NAKNotSecure))
	}
	l.usedAt = time.Now()
	reply := l.seal(replyTo(command, d.execute(command)))
	if command.Code == wire.CmdSetKey && reply.Code == wire.ReplyACK {
		l.session = nil
	}
	return reply
}

// seal seals a reply, if there is a session.
func (l *link) seal(reply wire.Frame) wire.Frame {
	if l.session == nil {
		return reply
	}
	return l.session.Seal(reply)
}

func replyTo(command, reply wire.Frame) wire.Frame {
	reply.Address, reply.Sequence, reply.Reply = command.Address, command.Sequence, true
	return reply
}

func ack() wire.Frame { return wire.Frame{Code: wire.ReplyACK} }

func nak(reason wire.NAK) wire.Frame {
	return wire.Frame{Code: wire.ReplyNAK, Data: []byte{byte(reason)}}
}

func size(frame wire.Frame) int { return len(frame.Append(nil)) }
