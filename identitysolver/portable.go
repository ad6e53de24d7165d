package identitysolver

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/subtle"
)

// findPortable tries a group with the standard library's SHA-1. It is the path for
// processors without a kernel.
func (s *search) findPortable(g group) int {
	// crypto/hmac keeps the hash state after the key, so Reset costs no compression.
	mac, buffer := hmac.New(sha1.New, s.key), make([]byte, 0, maxSecretSize)
	for lane := range g.count {
		mac.Reset()
		mac.Write(g.secret(buffer, lane))
		if s.matches([sha1.Size]byte(mac.Sum(buffer))) {
			return lane
		}
	}
	return -1
}

// confirms tries the one lane that a kernel has found, with the standard library's SHA-1.
func (s *search) confirms(g group, lane int) bool {
	key := keyBlock(s.key)
	return s.matches(hmacOf(key[:], g.secret(make([]byte, 0, maxSecretSize), lane)))
}

// matches reports whether a secret is the one sought, given its HMAC under the key.
func (s *search) matches(mac [sha1.Size]byte) bool {
	if s.labelled {
		mac = ftOf(mac[:])
	}
	return subtle.ConstantTimeCompare(mac[:], s.want) == 1
}

func ftOf(k []byte) [sha1.Size]byte { return hmacOf(k, []byte(ftLabel)) }

// hmacOf is HMAC-SHA-1 under a key of at most one block. It is spelled out because
// crypto/hmac allocates for each key.
func hmacOf(key, message []byte) [sha1.Size]byte {
	var text [sha1.BlockSize + maxSecretSize]byte
	*(*block)(text[:]) = innerPad.xor(key)
	inner := sha1.Sum(append(text[:sha1.BlockSize], message...))
	*(*block)(text[:]) = outerPad.xor(key)
	return sha1.Sum(append(text[:sha1.BlockSize], inner[:]...))
}
