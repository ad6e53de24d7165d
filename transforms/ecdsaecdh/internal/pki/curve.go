// Package pki holds the keys and X.509 certificates of both curves. crypto/x509
// refuses the 192-bit curve, so this reads and writes the little of X.509 that is
// needed: a certificate that its authority has signed directly.
package pki

import (
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"fmt"
	"math/big"
	"sync"

	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/wapi"
)

// A Key is a private key. Points are uncompressed, and signatures are r | s.
type Key interface {
	Public() []byte
	Sign(digest [sha256.Size]byte) []byte
	// Shared validates the peer's point, and returns the product's x coordinate.
	Shared(peer []byte) ([]byte, error)
}

// A Curve is one of Curves.
type Curve struct {
	Name   string
	Size   int // of a scalar, in bytes
	OID    asn1.ObjectIdentifier
	NewKey func(scalar []byte) (Key, error)
	Valid  func(public []byte) bool
	Verify func(public []byte, digest [sha256.Size]byte, signature []byte) bool

	signatureOID asn1.ObjectIdentifier
}

// Curves lists both. The first is the default, and a curve's place is its number.
var Curves = [...]*Curve{
	{
		Name:         "p256",
		Size:         p256Size,
		OID:          asn1.ObjectIdentifier{1, 2, 840, 10045, 3, 1, 7},
		signatureOID: asn1.ObjectIdentifier{1, 2, 840, 10045, 4, 3, 2},
		NewKey:       newP256Key,
		Verify:       verifyP256,
		Valid: func(public []byte) bool {
			_, err := ecdh.P256().NewPublicKey(public)
			return err == nil
		},
	},
	{
		Name:         "wapi192",
		Size:         wapi.Size,
		OID:          asn1.ObjectIdentifier{1, 2, 156, 11235, 1, 1, 2, 1},
		signatureOID: asn1.ObjectIdentifier{1, 2, 156, 11235, 1, 1, 1},
		NewKey:       func(scalar []byte) (Key, error) { return wapi.NewPrivateKey(scalar) },
		Verify:       wapi.Verify,
		Valid:        wapi.Valid,
	},
}

// PointSize is the size of a public key, in bytes.
func (c *Curve) PointSize() int { return 1 + 2*c.Size }

// Generate returns a random key, and its scalar.
func (c *Curve) Generate() (Key, []byte) {
	scalar := make([]byte, c.Size)
	for {
		rand.Read(scalar)
		if key, err := c.NewKey(scalar); err == nil {
			return key, scalar
		}
	}
}

// Derive returns the key that a master key has for a purpose.
func (c *Curve) Derive(master []byte, purpose string) Key {
	for try := 0; ; try++ {
		scalar, _ := hkdf.Expand(sha256.New, master, fmt.Sprint(c.Name, " ", purpose, " ", try), c.Size)
		if key, err := c.NewKey(scalar); err == nil {
			return key
		}
	}
}

const p256Size = 32

type p256Key struct {
	agreement *ecdh.PrivateKey
	signing   func() (*ecdsa.PrivateKey, error) // made on first use, since a temporary key never signs
}

func newP256Key(scalar []byte) (Key, error) {
	key, err := ecdh.P256().NewPrivateKey(scalar)
	return p256Key{key, sync.OnceValues(func() (*ecdsa.PrivateKey, error) {
		return ecdsa.ParseRawPrivateKey(elliptic.P256(), key.Bytes())
	})}, err
}

func (k p256Key) Public() []byte { return k.agreement.PublicKey().Bytes() }

func (k p256Key) Shared(peer []byte) ([]byte, error) {
	public, err := ecdh.P256().NewPublicKey(peer)
	if err != nil {
		return nil, err
	}
	return k.agreement.ECDH(public)
}

func (k p256Key) Sign(digest [sha256.Size]byte) []byte {
	key, err := k.signing()
	if err != nil {
		panic(err) // crypto/ecdh has taken the same scalar
	}
	r, s, err := ecdsa.Sign(rand.Reader, key, digest[:])
	if err != nil {
		panic(err) // only for a bad key, or without randomness
	}
	return append(r.FillBytes(make([]byte, p256Size)), s.FillBytes(make([]byte, p256Size))...)
}

func verifyP256(public []byte, digest [sha256.Size]byte, signature []byte) bool {
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), public)
	if err != nil || len(signature) != 2*p256Size {
		return false
	}
	r := new(big.Int).SetBytes(signature[:p256Size])
	s := new(big.Int).SetBytes(signature[p256Size:])
	return ecdsa.Verify(key, digest[:], r, s)
}
