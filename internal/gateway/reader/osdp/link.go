package osdp

import (
	"crypto/rand"
	"errors"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// These are the ways in which a device does not answer a frame. Sending the same frame again may mend them.
var (
	errSilent = errors.New("it does not answer: check its address, its baud rate, its power and the wiring")
	errBusy   = errors.New("it keeps answering that it is busy: restart it if that goes on")
	errForged = errors.New("its replies are not authentic: check for noise, and for two devices with one address")
)

// These end a session or a handshake.
var (
	errSessionLost = errors.New("it has dropped its secure session: check its power, and the line for noise")
	errWrongKey    = errors.New("it has another key, or is not paired: pair it with 'reader-gateway pair'")
	errNoChannel   = errors.New("it has no Secure Channel, without which the gateway uses no device: " +
		"switch that on in the device's settings")
)

// A link is the controller's end of the Secure Channel to one device. It has one frame under way at a time.
//
// That frame may be sent any number of times: a device knows a repeat by its sequence number, and only
// repeats its reply. But a command is never sealed twice. So whatever is lost or forged, it runs at most once.
type link struct {
	address byte
	// sent is the frame under way, as it goes on the line.
	sent      wire.Frame
	handshake *wire.Handshake
	session   *wire.Session // nil until the handshake has ended
	// firstRefusal is why the device has refused this handshake's challenge with sequence number zero.
	firstRefusal wire.NAK
}

// challenge begins a handshake. Its sequence number, zero, makes the device forget what went before.
func (k *link) challenge(key wire.Key) {
	var nonce wire.Nonce
	rand.Read(nonce[:])
	k.session = nil
	k.handshake, k.sent = wire.Challenge(key, nonce)
	k.sent.Address = k.address
}

// seal makes a command the frame under way. The link must have a session.
func (k *link) seal(command wire.Frame) { k.sent = k.session.Seal(k.numbered(command)) }

func (k *link) numbered(command wire.Frame) wire.Frame {
	command.Address, command.Sequence = k.address, wire.NextSequence(k.sent.Sequence)
	return command
}

// concerns reports whether a reply may be to the frame under way, and is not the repeat of an earlier one.
// BUSY and a clear NAK can have any sequence number.
func (k *link) concerns(reply wire.Frame) bool {
	unnumbered := reply.Code == wire.ReplyBusy || reply.Code == wire.ReplyNAK && !reply.Block.Sealed()
	return reply.Address == k.address && (unnumbered || reply.Sequence == k.sent.Sequence)
}

// open returns an authentic reply in the clear. In a handshake there is no such reply: success then means
// that the link has a session, or the handshake's next frame under way.
func (k *link) open(reply wire.Frame) (wire.Frame, error) {
	reason, refused := reply.Refusal()
	refused = refused && !reply.Block.Sealed()
	switch {
	case reply.Code == wire.ReplyBusy:
		return wire.Frame{}, errBusy
	case refused && reason == wire.NAKCheck:
		return wire.Frame{}, errForged
	case k.session == nil:
		return wire.Frame{}, k.shakeHands(reply)
	case refused && reason >= wire.NAKSequence && reason <= wire.NAKNotSecure:
		return wire.Frame{}, errSessionLost
	}
	opened, err := k.session.Open(reply)
	if err != nil {
		return wire.Frame{}, errForged
	}
	return opened, nil
}

func (k *link) shakeHands(reply wire.Frame) (err error) {
	reason, refused := reply.Refusal()
	first := k.sent.Block == wire.BlockChallenge
	switch {
	case refused && first:
		return k.challengeRefused(reason)
	case refused: // The device has just proved that it has the key.
		return errSessionLost
	case first:
		var proof wire.Frame
		if proof, err = k.handshake.Prove(reply); err == nil {
			k.sent = k.numbered(proof)
		}
	default:
		k.session, err = k.handshake.Finish(reply)
	}
	switch {
	case errors.Is(err, wire.ErrWrongKey):
		return errWrongKey
	case err != nil:
		return errForged
	}
	return nil
}

// challengeRefused sends a challenge a second time, with the next sequence number. Other controllers begin
// with a clear command, so a device may expect no challenge in its first frame.
func (k *link) challengeRefused(reason wire.NAK) error {
	if k.sent.Sequence == 0 {
		k.firstRefusal, k.sent = reason, k.numbered(k.sent)
		return nil
	}
	if reason == wire.NAKSequence { // The device has not counted the first, so its reason for that one stands.
		reason = k.firstRefusal
	}
	switch reason {
	case wire.NAKSequence:
		return errSessionLost
	case wire.NAKNoSecureChannel, wire.NAKUnknown:
		return errNoChannel
	default:
		return errWrongKey
	}
}

// worthRepeating reports whether an error leaves the link as it was.
func worthRepeating(err error) bool {
	return errors.Is(err, errSilent) || errors.Is(err, errBusy) || errors.Is(err, errForged)
}
