package draft

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"encoding/binary"
)

// MACSize is the size of an HMAC-SHA-1, in bytes.
const MACSize = sha1.Size

// MAC is HMAC-SHA-1.
func MAC(key, message []byte) []byte {
	mac := hmac.New(sha1.New, key)
	mac.Write(message)
	return mac.Sum(nil)
}

// Prove computes F-T and K-Auth of suite 0x0001 from r1 ‖ r2 (section 5.1).
func Prove(nonces, secret []byte) (ft, authKey []byte) {
	k := MAC(nonces, secret)
	return MAC(k, []byte("\x00\x00\x00\x01Type 0001 key")), MAC(k, []byte("\x00\x00\x00\x02Type 0001 key"))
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
