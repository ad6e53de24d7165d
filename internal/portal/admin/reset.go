package admin

import (
	"context"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// Reset takes a wiped tag back, by forgetting its counter.
func (f Fleet) Reset(ctx context.Context, e epc.EPC) error {
	tag, err := f.Store.Tag(ctx, e)
	if err != nil {
		return err
	}
	half, err := f.Halves.Find(tag.Transform)
	if err != nil {
		return err
	}
	resetter, ok := half.Portal.(transforms.Resetter)
	if !ok {
		return fmt.Errorf("%w reset: %s tags have no counter", storage.ErrInvalid, tag.Transform)
	}
	for stored, err := range f.Store.Export(ctx, tag.ID-1, tag.ID) {
		var state []byte
		if err == nil {
			state, err = resetter.Reset(mirror.RecordOf(stored))
		}
		if err != nil {
			return err
		}
		return f.Store.ReplaceState(ctx, tag, state)
	}
	return fmt.Errorf("%w reset: the tag has been revoked", storage.ErrInvalid)
}
