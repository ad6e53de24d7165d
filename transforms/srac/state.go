package srac

import (
	"golang.org/x/crypto/cryptobyte"

	"github.com/hip-portal/hip-portal/transforms"
)

// An identity is what a tag holds. Its memory is hash | id.
type identity struct {
	hash byte
	id   []byte
}

func (i identity) memory() []byte { return append([]byte{i.hash}, i.id...) }

// A change takes one identity to the next: RHnum and Rn.
type change struct {
	hash byte
	rn   []byte
}

// A scheme is what differs between the two forms of the protocol.
type scheme interface {
	name() string
	newSecret() []byte
	// first returns the identity that a tag's secret stands for.
	first(transforms.Credential) (identity, error)
	valid(identity) bool
	// alias is what a tag shows: Hnum | H(ID).
	alias(identity) []byte
	draw() change
	next(identity, change) identity
	// prove returns the F-T of I2-T, and shown finds the alias in one.
	prove(i identity, rch []byte) []byte
	shown(rt, ft []byte) (alias []byte, ok bool)
	// reply returns the F-T of R2-T.
	reply(i identity, c change, rt []byte) []byte
}

// held returns the identity of a tag that may have moved on from its first.
func held(s scheme, c transforms.Credential) (identity, error) {
	i, err := s.first(c)
	if err != nil || c.Memory == nil {
		return i, err
	}
	if len(c.Memory) == 0 {
		return identity{}, transforms.ErrBadMemory
	}
	i = identity{c.Memory[0], c.Memory[1:]}
	if !s.valid(i) {
		return identity{}, transforms.ErrBadMemory
	}
	return i, nil
}

// A state is what the portal keeps. The tag holds one of the two identities.
//
// The thesis draws a new Rn whenever a tag shows its previous ID. If that I2-T
// was only delayed, this overwrites the ID that the tag now holds, for good. So
// Rn is kept, and the previous ID always gets the same answer.
type state struct {
	current, previous identity
	rn                []byte // took previous to current; empty at first
}

func (s state) encode() []byte {
	var b cryptobyte.Builder
	for _, field := range [][]byte{s.current.memory(), s.previous.memory(), s.rn} {
		b.AddUint8LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(field) })
	}
	return b.BytesOrPanic() // no field is near 256 bytes
}

func decodeState(sch scheme, encoded []byte) (s state, err error) {
	var current, previous, rn cryptobyte.String
	in := cryptobyte.String(encoded)
	ok := in.ReadUint8LengthPrefixed(&current) && current.ReadUint8(&s.current.hash) &&
		in.ReadUint8LengthPrefixed(&previous) && previous.ReadUint8(&s.previous.hash) &&
		in.ReadUint8LengthPrefixed(&rn) && in.Empty()
	s.current.id = current
	s.previous.id = previous
	s.rn = rn
	if !ok || !sch.valid(s.current) || len(s.rn) > 0 && !sch.valid(s.previous) {
		return state{}, transforms.ErrBadRecord
	}
	return s, nil
}
