package wire

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"errors"
	"slices"
)

// A Key is the base key of one device.
type Key [aes.BlockSize]byte

// InstallKey returns the key of every new device, which the standard publishes.
func InstallKey() Key { return Key([]byte("0123456789:;<=>?")) }

// IsInstallKey reports whether a key is the public one.
func (k Key) IsInstallKey() bool {
	install := InstallKey()
	return equal(k[:], install[:])
}

// A Nonce is one end's random number for a handshake.
type Nonce [8]byte

var (
	// ErrWrongKey means that the other end's proof does not match the key.
	ErrWrongKey = errors.New("the other end has another key")
	// ErrUnexpected means that a frame is not the one that the handshake needs next.
	ErrUnexpected = errors.New("the frame is not the next step of the handshake")
)

// A Handshake opens a Session. A controller calls Challenge, Prove and Finish, and a device calls
// Accept and Confirm. The caller gives the frames their address and sequence number.
type Handshake struct {
	keys       sessionKeys
	keyKind    []byte // the block's data: 0 for the install key, 1 for the device's own
	rndA, rndB Nonce
}

func newHandshake(key Key, rndA Nonce) *Handshake {
	base := newCipher(key[:])
	derive := func(purpose byte) cipher.Block {
		return newCipher(encrypt(base, []byte{0x01, purpose}, rndA[:6], make([]byte, 8)))
	}
	h := &Handshake{keyKind: []byte{1}, rndA: rndA}
	h.keys = sessionKeys{enc: derive(0x82), mac1: derive(0x01), mac2: derive(0x02)}
	if key.IsInstallKey() {
		h.keyKind = []byte{0}
	}
	return h
}

// Challenge begins a controller's handshake, and returns its first command.
func Challenge(key Key, rndA Nonce) (*Handshake, Frame) {
	h := newHandshake(key, rndA)
	return h, Frame{Block: BlockChallenge, BlockData: h.keyKind, Code: CmdChallenge, Data: rndA[:]}
}

// Accept begins a device's handshake, and returns the reply to a challenge. The challenge's
// BlockData says which key the controller asks for: 0 for the install key, 1 for the device's own.
func Accept(key Key, challenge Frame, id [8]byte, rndB Nonce) (*Handshake, Frame, error) {
	if !challenge.isStep(BlockChallenge, CmdChallenge, len(Nonce{})) {
		return nil, Frame{}, ErrUnexpected
	}
	h := newHandshake(key, Nonce(challenge.Data))
	h.rndB = rndB
	data := slices.Concat(id[:], rndB[:], h.deviceProof())
	return h, Frame{Reply: true, Block: BlockDeviceProof, BlockData: h.keyKind, Code: ReplyProof, Data: data}, nil
}

// Prove checks the reply to the challenge, and returns the controller's second command.
func (h *Handshake) Prove(reply Frame) (Frame, error) {
	if !reply.isStep(BlockDeviceProof, ReplyProof, 32) {
		return Frame{}, ErrUnexpected
	}
	h.rndB = Nonce(reply.Data[8:16])
	if !equal(reply.Data[16:], h.deviceProof()) {
		return Frame{}, ErrWrongKey
	}
	return Frame{Block: BlockControllerProof, BlockData: h.keyKind, Code: CmdProof, Data: h.controllerProof()}, nil
}

// Confirm checks the controller's second command, and returns the device's session and last reply.
func (h *Handshake) Confirm(command Frame) (*Session, Frame, error) {
	if !command.isStep(BlockControllerProof, CmdProof, aes.BlockSize) {
		return nil, Frame{}, ErrUnexpected
	}
	if !equal(command.Data, h.controllerProof()) {
		return nil, Frame{}, ErrWrongKey
	}
	first := h.firstMAC()
	reply := Frame{Reply: true, Block: BlockFirstMAC, BlockData: []byte{1}, Code: ReplyFirstMAC, Data: first[:]}
	return &Session{keys: h.keys, device: true, sent: first}, reply, nil
}

// Finish checks the device's last reply, and returns the controller's session.
func (h *Handshake) Finish(reply Frame) (*Session, error) {
	if !reply.isStep(BlockFirstMAC, ReplyFirstMAC, aes.BlockSize) {
		return nil, ErrUnexpected
	}
	first := h.firstMAC()
	if !equal(reply.Data, first[:]) {
		return nil, ErrWrongKey
	}
	return &Session{keys: h.keys, received: first}, nil
}

func (h *Handshake) deviceProof() []byte     { return encrypt(h.keys.enc, h.rndA[:], h.rndB[:]) }
func (h *Handshake) controllerProof() []byte { return encrypt(h.keys.enc, h.rndB[:], h.rndA[:]) }

func (h *Handshake) firstMAC() fullMAC {
	return fullMAC(encrypt(h.keys.mac2, encrypt(h.keys.mac1, h.controllerProof())))
}

func (f Frame) isStep(block Block, code Code, size int) bool {
	return f.Block == block && len(f.BlockData) == 1 && f.Code == code && len(f.Data) == size
}

func newCipher(key []byte) cipher.Block {
	block, _ := aes.NewCipher(key) // fails only for a key of another size
	return block
}

// encrypt encrypts the one block that the parts make up.
func encrypt(key cipher.Block, parts ...[]byte) []byte {
	block := slices.Concat(parts...)
	key.Encrypt(block, block)
	return block
}

func equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }
