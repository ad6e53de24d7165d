// Package tree issues the tags of the transforms that give each tag a place in a tree
// of keys.
package tree

import (
	"crypto/subtle"
	"slices"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
)

// An Issuer implements transforms.Issuer. A record's Detail is the tag's place, and the
// tag's Memory is that place followed by its keys. The keys are never stored, since the
// portal can derive them.
type Issuer struct {
	// PlaceSize is the size of an encoded place, in bytes.
	PlaceSize int
	// NewPlace draws a place in the tree of a variant. The empty variant is the default.
	NewPlace func(variant string) ([]byte, error)
	// Keys returns the keys that a tag holds at a place, or false if there is no such place.
	Keys func(place []byte) ([]byte, bool)
}

// Issue returns the credential of a new tag, at a random place.
func (i Issuer) Issue(order transforms.Order) (transforms.Credential, error) {
	place, err := i.NewPlace(order.Variant)
	if err != nil {
		return transforms.Credential{}, err
	}
	return i.Restore(transforms.Record{Secret: draft.NewSecret(), Detail: place})
}

// Admit keeps the place of a tag that has been programmed, and draws one for any other.
func (i Issuer) Admit(c transforms.Credential) (transforms.Record, error) {
	place, err := i.placeOf(c.Memory)
	if err != nil {
		return transforms.Record{}, err
	}
	return transforms.Record{Secret: c.Secret, Detail: place}, identitysolver.CheckSecret(c.Secret)
}

func (i Issuer) placeOf(memory []byte) ([]byte, error) {
	if memory == nil {
		return i.NewPlace("")
	}
	if len(memory) < i.PlaceSize {
		return nil, transforms.ErrBadMemory
	}
	place, held := memory[:i.PlaceSize], memory[i.PlaceSize:]
	ours, ok := i.Keys(place)
	if !ok || len(held) != len(ours) {
		return nil, transforms.ErrBadMemory
	}
	if subtle.ConstantTimeCompare(held, ours) != 1 {
		return nil, transforms.ErrForeignMemory
	}
	return slices.Clone(place), nil
}

// Restore derives the keys of a stored tag again.
func (i Issuer) Restore(r transforms.Record) (transforms.Credential, error) {
	keys, ok := i.Keys(r.Detail)
	if !ok {
		return transforms.Credential{}, transforms.ErrBadRecord
	}
	return transforms.Credential{Secret: r.Secret, Memory: slices.Concat(r.Detail, keys)}, nil
}
