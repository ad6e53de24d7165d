// Package seal encrypts what a portal sends away and must later trust: its
// messages to solvers, and the cookies of its console.
package seal

import (
	"crypto/cipher"
	"crypto/rand"
	"errors"

	"golang.org/x/crypto/chacha20poly1305"
)

const nonceSize = chacha20poly1305.NonceSizeX

// Overhead is how many bytes sealing adds to a message.
const Overhead = nonceSize + chacha20poly1305.Overhead

// ErrBroken means that a message was altered, or was sealed with another key or subject.
var ErrBroken = errors.New("the message was altered, or sealed with another key")

// A Key seals with XChaCha20-Poly1305. Its nonces are long enough to be drawn at
// random, by any number of processes, for as long as a database lives.
type Key struct{ aead cipher.AEAD }

// NewKey takes 32 secret bytes, such as those that a database derives for a purpose.
func NewKey(secret []byte) Key {
	aead, err := chacha20poly1305.NewX(secret)
	if err != nil {
		panic(err) // a derived key has the right size
	}
	return Key{aead}
}

// Seal encrypts a message, and binds it to a subject that does not travel with it.
func (k Key) Seal(subject string, message []byte) []byte {
	nonce := make([]byte, nonceSize, Overhead+len(message))
	rand.Read(nonce)
	return k.aead.Seal(nonce, nonce, message, []byte(subject))
}

// Open returns the message that was sealed for this subject, or ErrBroken.
func (k Key) Open(subject string, sealed []byte) ([]byte, error) {
	if len(sealed) < Overhead {
		return nil, ErrBroken
	}
	message, err := k.aead.Open(nil, sealed[:nonceSize], sealed[nonceSize:], []byte(subject))
	if err != nil {
		return nil, ErrBroken
	}
	return message, nil
}
