package osdp

import (
	"errors"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func refusal(reason wire.NAK) wire.Frame {
	return wire.Frame{Reply: true, Code: wire.ReplyNAK, Data: []byte{byte(reason)}}
}

func TestADeviceThatRefusesAChallengeAsItsFirstFrameGetsAnother(t *testing.T) {
	var k link
	k.challenge(keyOf(1))
	need.Must(k.open(refusal(wire.NAKSequence)))
	if k.sent.Sequence != 1 {
		t.Fatalf("the second challenge has the number %d", k.sent.Sequence)
	}
	device, proof, err := wire.Accept(keyOf(1), k.sent, [8]byte{}, wire.Nonce{1})
	need.NoError(t, err)
	need.Must(k.open(proof))
	_, firstMAC, err := device.Confirm(k.sent)
	need.NoError(t, err)
	need.Must(k.open(firstMAC))
	if k.session == nil {
		t.Error("there is no session")
	}
}

func TestTwoRefusedChallengesEndAHandshake(t *testing.T) {
	for reasons, want := range map[[2]wire.NAK]error{
		{wire.NAKNoSecureChannel, wire.NAKNoSecureChannel}: errNoChannel,
		{wire.NAKNoSecureChannel, wire.NAKSequence}:        errNoChannel,
		{wire.NAKSequence, wire.NAKNotSecure}:              errWrongKey,
		{wire.NAKSequence, wire.NAKSequence}:               errSessionLost,
	} {
		var k link
		k.challenge(keyOf(1))
		need.Must(k.open(refusal(reasons[0])))
		if _, err := k.open(refusal(reasons[1])); !errors.Is(err, want) {
			t.Errorf("%v: got %v, want %v", reasons, err, want)
		}
	}
}
