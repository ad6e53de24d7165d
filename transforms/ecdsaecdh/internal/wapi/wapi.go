// Package wapi is ECDSA and ECDH on the 192-bit curve of ISO/IEC 29167-16, annex D.
// The standard calls it P-192, but it is WAPI's curve and not NIST's: its a is
// not -3, so the standard library's generic code gives wrong results on it.
//
// All work with a private key takes constant time.
package wapi

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"slices"

	"filippo.io/bigmod"
)

// Size is the size of a scalar and of a coordinate, in bytes.
const Size = 24

var (
	order = modulus(mustHex("bdb6f4fe3e8b1d9e0da8c0d40fc962195dfae76f56564677"))
	// wide is above any digest, which bigmod can then reduce.
	wide           = modulus(append([]byte{1}, make([]byte, sha256.Size)...))
	orderMinus2    = bigmod.NewNat().ExpandFor(order).SubOne(order).SubOne(order).Bytes(order)
	errPrivateKey  = errors.New("wapi: not a private key")
	errInvalidPeer = errors.New("wapi: not a point of the curve")
)

func modulus(b []byte) *bigmod.Modulus {
	m, err := bigmod.NewModulus(b)
	if err != nil {
		panic(err)
	}
	return m
}

// parseScalar takes only 1 to n-1.
func parseScalar(b []byte) (*bigmod.Nat, bool) {
	k, err := bigmod.NewNat().SetBytes(b, order)
	return k, len(b) == Size && err == nil && k.IsZero() == 0
}

// residue returns up to 32 bytes modulo n. For a digest, the standard's vectors
// need all of it, and not its leftmost bits as ECDSA otherwise does.
func residue(b []byte) *bigmod.Nat {
	x, _ := bigmod.NewNat().SetBytes(b, wide)
	return bigmod.NewNat().Mod(x, order)
}

func inverse(k *bigmod.Nat) *bigmod.Nat { return bigmod.NewNat().Exp(k, orderMinus2, order) }

func abscissa(encoded []byte) []byte { return encoded[1 : 1+Size] }

// A PrivateKey is a scalar with its point.
type PrivateKey struct{ scalar, public []byte }

// NewPrivateKey reads a scalar.
func NewPrivateKey(scalar []byte) (*PrivateKey, error) {
	if _, ok := parseScalar(scalar); !ok {
		return nil, errPrivateKey
	}
	return &PrivateKey{slices.Clone(scalar), generator.times(scalar).bytes()}, nil
}

// Public returns the uncompressed point.
func (k *PrivateKey) Public() []byte { return k.public }

// Shared returns the x coordinate of the product with a peer's point.
func (k *PrivateKey) Shared(peer []byte) ([]byte, error) {
	p, ok := parsePoint(peer)
	if !ok {
		return nil, errInvalidPeer
	}
	return abscissa(p.times(k.scalar).bytes()), nil
}

// Sign returns r | s.
func (k *PrivateKey) Sign(digest [sha256.Size]byte) []byte {
	nonce := make([]byte, Size)
	for {
		rand.Read(nonce)
		n, ok := parseScalar(nonce)
		if !ok {
			continue
		}
		r := residue(abscissa(generator.times(nonce).bytes()))
		s := residue(k.scalar).Mul(r, order).Add(residue(digest[:]), order).Mul(inverse(n), order)
		if r.IsZero()|s.IsZero() == 0 {
			return append(r.Bytes(order), s.Bytes(order)...)
		}
	}
}

// Valid reports whether public is a point of the curve.
func Valid(public []byte) bool {
	_, ok := parsePoint(public)
	return ok
}

// Verify checks a signature r | s.
func Verify(public []byte, digest [sha256.Size]byte, signature []byte) bool {
	q, ok := parsePoint(public)
	if !ok || len(signature) != 2*Size {
		return false
	}
	r, rOK := parseScalar(signature[:Size])
	s, sOK := parseScalar(signature[Size:])
	if !rOK || !sOK {
		return false
	}
	w := inverse(s)
	u1 := residue(digest[:]).Mul(w, order)
	u2 := residue(signature[:Size]).Mul(w, order)
	sum := generator.times(u1.Bytes(order)).plus(q.times(u2.Bytes(order))).bytes()
	return sum != nil && residue(abscissa(sum)).Equal(r) == 1
}
