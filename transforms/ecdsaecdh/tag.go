package ecdsaecdh

import (
	"bytes"
	"context"
	"crypto/hmac"
	"encoding/binary"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/air"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/pki"
	"github.com/hip-portal/hip-portal/transforms/internal/scratchpad"
)

// A tag is the software tag. In the terms of annex A, its state is Authenticate while
// auth is set, AuthComm or SecureComm while channel is set, and otherwise Ready.
type tag struct {
	profile
	key pki.Key
	now func() time.Time
	pad scratchpad.Pad

	handle   uint16
	incoming air.Assembly
	outgoing []bitio.String
	auth     *authentication
	channel  *tagChannel
}

type authentication struct {
	transcript
	temporary pki.Key
	certField []byte // the interrogator's
	public    []byte
}

type tagChannel struct {
	channel
	lastAsked, lastSaid []byte
}

func newTag(c transforms.Credential, now func() time.Time) (*tag, error) {
	pr, err := parseProfile(c.Memory, true)
	if err != nil {
		return nil, err
	}
	key, err := pr.key(c.Secret)
	return &tag{profile: pr, key: key, now: now}, err
}

// Transceive implements transforms.Link. A nil frame powers the tag up, and it
// answers as an inventory round would: handle (2) | the number of its curve.
func (t *tag) Transceive(_ context.Context, wire []byte) ([]byte, error) {
	if wire == nil {
		handle := random(2)
		t.handle = binary.BigEndian.Uint16(handle)
		t.incoming = air.Assembly{}
		t.outgoing = nil
		t.auth = nil
		t.channel = nil
		return append(handle, byte(slices.Index(pki.Curves[:], t.cert.Curve))), nil
	}
	in, err := air.ParseCommand(wire)
	if err != nil || in.Handle != t.handle {
		return nil, nil //nolint:nilerr // a tag is silent about a frame that is damaged or not for it
	}
	if t.channel != nil && bytes.Equal(wire, t.channel.lastAsked) {
		return t.channel.lastSaid, nil
	}
	out := air.Frame{Handle: t.handle}
	ok := false
	switch {
	case in.Command == air.Authenticate && t.channel == nil:
		out.Message, ok = t.authenticate(in.Message)
		if !ok {
			t.auth = nil
			t.outgoing = nil
		}
	case in.Command != air.Authenticate && t.channel != nil:
		ok = t.communicate(in, &out)
		if ok {
			t.channel.lastAsked = slices.Clone(wire)
			t.channel.lastSaid = out.AsReply()
		}
	}
	if !ok {
		out.Error = new(in.Command.Failure())
	}
	return out.AsReply(), nil
}

// authenticate takes one fragment. An empty one asks for the next of the response,
// and an empty response asks for the next of the message.
func (t *tag) authenticate(fragment bitio.String) (next bitio.String, ok bool) {
	if fragment.Len > 0 {
		message, err := t.incoming.Add(fragment)
		if message == nil {
			return next, err == nil
		}
		step := t.step2
		if message.Bytes[0] == firstFN {
			step = t.step1
		}
		response, ok := step(message.Bytes)
		if !ok {
			return next, false
		}
		t.outgoing = air.Split(response)
	}
	if len(t.outgoing) == 0 {
		return next, false
	}
	next = t.outgoing[0]
	t.outgoing = t.outgoing[1:]
	return next, true
}

// step1 answers the MAM1.1 message, if the tag trusts the interrogator.
func (t *tag) step1(message []byte) (response bitio.String, ok bool) {
	curve := t.cert.Curve
	m, ok := parseMessage1(message)
	if !ok || !bytes.Equal(m.ecdhp, ecdhpOf(curve)) || m.cert[0]&15 != certOfInterrogator {
		return response, false
	}
	if t.policy == needsTTP && !involvesTTP(m.ttpid) || t.policy == shunsTTP && involvesTTP(m.ttpid) {
		return response, false
	}
	cert, err := pki.Parse(derOf(m.cert))
	if err != nil || !cert.IsInterrogator || cert.Curve != curve {
		return response, false
	}
	if !cert.ValidAt(t.now()) || !cert.SignedBy(curve, t.authority) {
		return response, false
	}
	a := &authentication{
		transcript: transcript{tid: t.tid, iid: m.iid, ttpid: m.ttpid, rnT: random(idSize)},
		certField:  m.cert,
		public:     cert.Public,
	}
	a.temporary, _ = curve.Generate()
	t.auth = a
	r := response1{tid: t.tid, ttpid: m.ttpid, cert: t.field, rnT: a.rnT, tpk: a.temporary.Public(), ecdhp: m.ecdhp}
	r.signature = t.key.Sign(a.signedByTag(r))
	return r.encode(), true
}

// step2 answers the MAM1.2 message and opens the channel, if the interrogator has proved
// itself. Each MAM1.1 allows one try.
func (t *tag) step2(message []byte) (response bitio.String, ok bool) {
	a := t.auth
	if a == nil {
		return response, false
	}
	t.auth = nil
	curve := t.cert.Curve
	m, ok := parseMessage2(message, curve, involvesTTP(a.ttpid))
	if !ok || !bytes.Equal(m.rnT, a.rnT) {
		return response, false
	}
	a.rnI = m.rnI
	if !curve.Verify(a.public, a.signedByInterrogator(m.tpk), m.signature) {
		return response, false
	}
	if r := m.ruling; r != nil {
		favourable := r.interrogator.flag == flagValid && bytes.Equal(r.interrogator.cert, a.certField)
		if !favourable || !curve.Verify(t.ttp, r.signed(&a.transcript), r.signature) {
			return response, false
		}
	}
	shared, err := a.temporary.Shared(m.tpk)
	if err != nil {
		return response, false
	}
	a.agree(shared)
	if !hmac.Equal(m.mic, a.micI(m.tpk, m.signature)) {
		return response, false
	}
	t.channel = &tagChannel{channel: channel{sik: a.sik, sek: a.sek}}
	return a.response2(), true
}

// communicate runs a message of the secure channel, and puts the answer into out. It
// changes nothing unless the message is genuine, and the next in turn.
func (t *tag) communicate(in air.Frame, out *air.Frame) bool {
	next := t.channel.channel
	if next.command != 0 && next.command != in.Command || in.Message.Len%8 != 0 {
		return false
	}
	next.command = in.Command
	next.counter++
	message, ok := next.open(toTag, in.Message.Bytes, in.MAC)
	if !ok {
		return false
	}
	t.channel.channel = next
	sent, mac := next.seal(toPortal, t.pad.Run(message))
	out.Message = bitio.Of(sent)
	out.MAC = mac
	return true
}
