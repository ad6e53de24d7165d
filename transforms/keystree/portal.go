package keystree

import (
	"context"
	"crypto/subtle"
	"fmt"
	"strconv"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
	"github.com/hip-portal/hip-portal/transforms/internal/tree"
)

type portal struct {
	tree.Issuer
	keys *keys
	// byBits holds the tags, by the size of their index. Indices are random, so tags
	// can share one. Their signatures tell them apart.
	byBits [maxBits + 1]identitysolver.Index
}

// NewPortal returns the portal half. The tree's keys come from masterKey, which
// has at least 16 bytes and serves nothing else.
func NewPortal(masterKey []byte) transforms.Portal {
	seed := [seedSize]byte(masterKey)
	keysAt := func(encoded []byte) ([]byte, bool) {
		_, ok := parsePlace(encoded)
		return seed[:], ok
	}
	return &portal{
		Issuer: tree.Issuer{PlaceSize: placeSize, NewPlace: newPlace, Keys: keysAt},
		keys:   newKeys(seed),
	}
}

// newPlace draws an index, whose number of bits is the variant.
func newPlace(variant string) ([]byte, error) {
	bits := defaultBits
	if variant != "" {
		bits, _ = strconv.Atoi(variant)
	}
	if bits < minBits || bits > maxBits {
		return nil, fmt.Errorf("the variant of keys-tree is the index's size, from %d to %d bits", minBits, maxBits)
	}
	return place{bits, draft.RandomBits() >> (64 - bits)}.append(nil), nil
}

func (p *portal) Add(tagID int64, r transforms.Record) error {
	at, ok := parsePlace(r.Detail)
	if !ok {
		return transforms.ErrBadRecord
	}
	return p.byBits[at.bits].Add(at.index, tagID, r.Secret)
}

func (*portal) Offer(*transforms.Exchange) ([]byte, error) { return nil, nil }

func (p *portal) Solve(_ context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	bits := min(max(len(i2t.FT)/draft.MACSize, minBits), maxBits)
	nonces, err := draft.Nonces(x, i2t, bits*draft.MACSize)
	if err != nil {
		return transforms.Result{}, err
	}
	index, ok := p.readIndex(nonces, i2t.FT)
	if !ok {
		return transforms.Result{}, transforms.ErrUnknownTag
	}
	// Any opened tag can spell any index. Only the signature authenticates.
	err = transforms.ErrUnknownTag
	for _, c := range p.byBits[bits].Find(index) {
		var result transforms.Result
		result, err = draft.Accept(x, i2t, c.ID, authKey(nonces, c.Secret))
		if err == nil {
			return result, nil
		}
	}
	return transforms.Result{}, err
}

// readIndex returns the index that F-T spells out. It computes both values of every
// bit, so its time tells none of them.
func (p *portal) readIndex(nonces, ft []byte) (index uint64, ok bool) {
	bits := len(ft) / draft.MACSize
	var a alphabet
	a.compute(p.keys, nonces, bits)
	valid := 1
	for i := range bits {
		h := ft[i*draft.MACSize:][:draft.MACSize]
		zero := subtle.ConstantTimeCompare(h, a.h(i, 0))
		one := subtle.ConstantTimeCompare(h, a.h(i, 1))
		index = index<<1 | uint64(one)
		valid &= zero | one
	}
	return index, valid == 1
}
