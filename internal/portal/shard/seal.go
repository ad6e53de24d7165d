package shard

import (
	"crypto/cipher"
	"crypto/rand"

	"golang.org/x/crypto/chacha20poly1305"
)

const (
	nonceSize     = chacha20poly1305.NonceSizeX
	maxSealedSize = nonceSize + maxRequestSize + chacha20poly1305.Overhead
)

// A sealer encrypts messages, and binds each to its subject. Its nonces are long
// enough to be drawn at random for as long as a database lives.
type sealer struct{ aead cipher.AEAD }

func newSealer(key []byte) sealer {
	aead, err := chacha20poly1305.NewX(key)
	if err != nil {
		panic(err) // a derived key has the right size
	}
	return sealer{aead}
}

func (s sealer) seal(subject string, message []byte) []byte {
	nonce := make([]byte, nonceSize, nonceSize+len(message)+s.aead.Overhead())
	rand.Read(nonce)
	return s.aead.Seal(nonce, nonce, message, []byte(subject))
}

func (s sealer) open(subject string, sealed []byte) ([]byte, error) {
	if len(sealed) < nonceSize || len(sealed) > maxSealedSize {
		return nil, errMalformed
	}
	return s.aead.Open(nil, sealed[:nonceSize], sealed[nonceSize:], []byte(subject))
}
