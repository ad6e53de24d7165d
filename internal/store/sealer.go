package store

import (
	"crypto/aes"
	"crypto/cipher"
)

// A sealer is AES-256-GCM with a random nonce before each ciphertext. The
// owner of a secret is authenticated with it, so it opens in no other row.
type sealer struct{ aead cipher.AEAD }

func newSealer(key []byte) sealer {
	block, err := aes.NewCipher(key)
	if err != nil {
		panic(err) // every key has keySize bytes
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		panic(err) // only for another cipher than AES
	}
	return sealer{aead}
}

func (s sealer) seal(dst, secret, owner []byte) []byte { return s.aead.Seal(dst, nil, secret, owner) }

func (s sealer) open(sealed, owner []byte) ([]byte, error) {
	secret, err := s.aead.Open(nil, nil, sealed, owner)
	if err != nil {
		return nil, ErrDamaged
	}
	return secret, nil
}
