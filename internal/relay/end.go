package relay

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"sync"

	"github.com/hip-portal/hip-portal/hip"
)

// An End is one side's use of a key. Each direction has its own derived key, so
// no datagram can be reflected to its sender. An End is safe for concurrent use.
type End struct {
	keyID         uint64
	send, receive *signer
}

// The purposes for which the two directions' keys are derived.
const (
	toPortal  = "to portal"
	toGateway = "to gateway"
)

// GatewayEnd returns the End that seals requests and verifies answers.
func GatewayEnd(k Key) *End {
	return &End{keyID: k.ID(), send: newSigner(k.derive(toPortal)), receive: newSigner(k.derive(toGateway))}
}

// PortalEnd returns the End that verifies requests and seals answers.
func PortalEnd(k Key) *End {
	return &End{keyID: k.ID(), send: newSigner(k.derive(toGateway)), receive: newSigner(k.derive(toPortal))}
}

// Seal appends a datagram with the packet and an authenticated RELAY to b. It
// fills in the RELAY's KeyID.
func (e *End) Seal(b, packet []byte, r hip.Relay) ([]byte, error) {
	r.KeyID = e.keyID
	d := hip.Datagram{Packet: packet, Relayed: true, Relay: r}
	b, err := d.AppendBinary(b)
	if err != nil {
		return b, err
	}
	before, mac, after := d.SplitMAC()
	sum := e.send.sum(before, after)
	copy(mac, sum[:])
	return b, nil
}

// Verify reports whether a parsed datagram was sealed by the other end.
func (e *End) Verify(d *hip.Datagram) bool {
	before, mac, after := d.SplitMAC()
	sum := e.receive.sum(before, after)
	return hmac.Equal(mac, sum[:])
}

// A signer reuses HMAC states, which spares two compressions and all
// allocations for each datagram.
type signer struct{ states sync.Pool }

type signerState struct {
	mac hash.Hash
	sum [hip.MACSize]byte
}

func newSigner(key []byte) *signer {
	return &signer{sync.Pool{New: func() any { return &signerState{mac: hmac.New(sha256.New, key)} }}}
}

func (s *signer) sum(before, after []byte) [hip.MACSize]byte {
	state, _ := s.states.Get().(*signerState)
	defer s.states.Put(state)
	state.mac.Reset()
	state.mac.Write(before)
	state.mac.Write(after)
	state.mac.Sum(state.sum[:0])
	return state.sum
}
