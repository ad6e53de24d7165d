package fleet

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/mirror"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// A rehearsal finds out whether the portals will have room for the tags of an import,
// by adding them to halves of its own. It does so only for Limited transforms.
type rehearsal struct {
	store  *storage.Store
	halves catalog.Halves
	loaded map[string]bool // by transform
}

func newRehearsal(store *storage.Store) *rehearsal {
	return &rehearsal{store, New(store).Halves, map[string]bool{}}
}

// add returns a RowError if there is no room for the tag.
func (r *rehearsal) add(ctx context.Context, tag storage.NewTag) error {
	half, err := r.halves.Find(tag.Transform)
	if err != nil || !half.Limited || tag.Implied {
		return err
	}
	if !r.loaded[half.Name] {
		r.loaded[half.Name] = true
		if err := r.load(ctx, half); err != nil {
			return err
		}
	}
	if err := half.Add(0, transforms.Record{Secret: tag.Secret, Detail: tag.Detail}); err != nil {
		return &taglist.RowError{Line: tag.Line, Err: err}
	}
	return nil
}

// load adds the stored tags that a portal would, and like it passes over unusable ones.
func (r *rehearsal) load(ctx context.Context, half *catalog.Half) error {
	which := storage.TagSelection{Only: half.Name, Divisor: 1}
	for c, err := range r.store.Selected(ctx, which, 0, time.Now().Add(-mirror.RevokedMemory)) {
		switch {
		case err == nil:
			_ = half.Add(c.TagID, mirror.RecordOf(c))
		case !errors.Is(err, storage.ErrDamaged):
			return err
		}
	}
	return nil
}
