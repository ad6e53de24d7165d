package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/storage"
)

// ParseEPC reads any form of an EPC, and refuses one that no tag can have.
func ParseEPC(text string) (epc.Identity, error) {
	id, err := epc.ParseIdentity(text)
	if err == nil && len(id.Encodings()) == 0 {
		_, err = id.EPC()
	}
	return id, err
}

// Find returns the tag that a form of an EPC names. A form that leaves bits open
// can fit several tags. It then names the one that is active, or is refused.
func (f Fleet) Find(ctx context.Context, id epc.Identity) (storage.Tag, error) {
	tags, err := f.Store.TagsAmong(ctx, id.Encodings())
	if err != nil {
		return storage.Tag{}, err
	}
	exact, _ := id.EPC() // zero for an open form
	if i := slices.IndexFunc(tags, func(t storage.Tag) bool { return t.EPC == exact }); i >= 0 {
		return tags[i], nil
	}
	if len(tags) == 0 {
		return storage.Tag{}, fmt.Errorf("tag %s %w", id, storage.ErrNotFound)
	}
	active := slices.DeleteFunc(slices.Clone(tags), func(t storage.Tag) bool { return !t.RevokedAt.IsZero() })
	switch len(active) {
	case 0:
		return tags[len(tags)-1], nil
	case 1:
		return active[0], nil
	}
	return storage.Tag{}, fmt.Errorf("%w EPC: it fits %d tags, among them %s and %s: name one in hex or by its tag URI",
		storage.ErrInvalid, len(active), active[0].EPC, active[1].EPC)
}

// Bits returns what to store for a tag whose secret is not its EPC: the bits of the
// tag that the form already names or, if there is none, those that assume least.
func (f Fleet) Bits(ctx context.Context, id epc.Identity) (epc.EPC, error) {
	exact, err := id.EPC()
	if err == nil {
		return exact, nil
	}
	all := id.Encodings()
	if !errors.Is(err, epc.ErrBitsOpen) || len(all) == 0 {
		return exact, fmt.Errorf("%w EPC: %w", storage.ErrInvalid, err)
	}
	tag, err := f.Find(ctx, id)
	if errors.Is(err, storage.ErrNotFound) {
		return all[0], nil
	}
	return tag.EPC, err
}
