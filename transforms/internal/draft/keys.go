package draft

import (
	"crypto/rand"
	"crypto/sha1"
	"encoding/binary"
)

// MACSize is the size of an HMAC-SHA-1, in bytes.
const MACSize = sha1.Size

// MAC is HMAC-SHA-1 (RFC 2104). It is spelled out because nearly every key serves once,
// and crypto/hmac takes longer to allocate its state than to hash.
func MAC(key, message []byte) [MACSize]byte {
	const innerPad, outerPad = 0x36, 0x5c
	if len(key) > sha1.BlockSize {
		short := sha1.Sum(key)
		key = short[:]
	}
	inner := hashAfterKey(key, innerPad, message)
	return hashAfterKey(key, outerPad, inner[:])
}

// hashAfterKey hashes a block of the key xor the pad, and then the message.
func hashAfterKey(key []byte, pad byte, message []byte) (sum [MACSize]byte) {
	var block [sha1.BlockSize]byte
	copy(block[:], key)
	pads := uint64(pad) * 0x0101010101010101
	for at := 0; at < len(block); at += 8 {
		binary.LittleEndian.PutUint64(block[at:], binary.LittleEndian.Uint64(block[at:])^pads)
	}
	h := sha1.New()
	h.Write(block[:])
	h.Write(message)
	h.Sum(sum[:0])
	return sum
}

// Prove computes F-T and K-Auth of suite 0x0001 from r1 ‖ r2 (section 5.1).
func Prove(nonces, secret []byte) (ft, authKey []byte) {
	k := MAC(nonces, secret)
	both := [...][MACSize]byte{
		MAC(k[:], []byte("\x00\x00\x00\x01Type 0001 key")),
		MAC(k[:], []byte("\x00\x00\x00\x02Type 0001 key")),
	}
	return both[0][:], both[1][:]
}

// NewSecret returns the secret of a new tag.
func NewSecret() []byte {
	secret := make([]byte, 16)
	rand.Read(secret)
	return secret
}

// RandomBits returns 64 secret random bits, from which a tag's place in a tree is drawn.
func RandomBits() uint64 {
	var b [8]byte
	rand.Read(b[:])
	return binary.BigEndian.Uint64(b[:])
}
