package srac

import (
	"context"
	"crypto/subtle"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
)

// The first byte of each frame on the air. The thesis gives this form no encoding.
const (
	query  = 1 // Rch
	answer = 2 // the F-T of I2-T, then Rt
	update = 3 // the F-T of R2-T
)

type tag struct {
	robust
	identity identity
	rt       []byte // of the last answer, until it has been used
}

func newTag(c transforms.Credential) (transforms.Link, error) {
	i, err := held(robust{}, c)
	return &tag{identity: i}, err
}

// Memory implements transforms.Stateful.
func (t *tag) Memory() []byte { return t.identity.memory() }

// Transceive implements transforms.Link.
func (t *tag) Transceive(_ context.Context, frame []byte) ([]byte, error) {
	switch {
	case len(frame) == 1+size && frame[0] == query:
		t.rt = random(size)
		return slices.Concat([]byte{answer}, t.prove(t.identity, frame[1:]), t.rt), nil
	case len(frame) == 1+replySize && frame[0] == update:
		c := change{frame[1+size], frame[1 : 1+size]}
		if t.rt == nil || !knownHash(c.hash) {
			return nil, errFalsePortal
		}
		if subtle.ConstantTimeCompare(frame[1:], t.reply(t.identity, c, t.rt)) != 1 {
			return nil, errFalsePortal
		}
		t.identity = t.next(t.identity, c)
		t.rt = nil
	}
	return nil, nil
}
