package admin

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// A rehearsal finds out whether the portals will have room for the tags of an import,
// by adding them to halves of its own. It does so only for Limited transforms.
type rehearsal struct {
	store *storage.Store
	own   map[string]*catalog.Half // by transform, from the first row that has it
}

func newRehearsal(store *storage.Store) *rehearsal {
	return &rehearsal{store, map[string]*catalog.Half{}}
}

// add returns a RowError if there is no room for the tag.
func (r *rehearsal) add(ctx context.Context, tag storage.NewTag) error {
	transform, err := catalog.Find(tag.Transform)
	if err != nil || !transform.Limited || tag.Implied {
		return err
	}
	half := r.own[transform.Name]
	if half == nil {
		if half, err = r.load(ctx, transform.Name); err != nil {
			return err
		}
		r.own[transform.Name] = half
	}
	if err := half.Add(0, transforms.Record{Secret: tag.Secret, Detail: tag.Detail}); err != nil {
		return &taglist.RowError{Line: tag.Line, Err: err}
	}
	return nil
}

// load returns a new half with the stored tags that a portal would add. Like a portal,
// it passes over unusable ones.
func (r *rehearsal) load(ctx context.Context, transform string) (*catalog.Half, error) {
	half, err := issuingHalves(r.store).Find(transform)
	if err != nil {
		return nil, err
	}
	which := storage.TagSelection{Only: transform, Divisor: 1}
	for c, err := range r.store.Selected(ctx, which, 0, time.Now().Add(-mirror.RevokedMemory)) {
		switch {
		case err == nil:
			_ = half.Add(c.TagID, mirror.RecordOf(c))
		case !errors.Is(err, storage.ErrDamaged):
			return nil, err
		}
	}
	return half, nil
}
