package admin

import (
	"context"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// Grant opens a door to a tag. It returns the tag's new key for that door, or nil
// if the tag has had one before, which then works again.
func (f Fleet) Grant(ctx context.Context, door transforms.DoorID, e epc.EPC) (newKey []byte, err error) {
	tag, err := f.tagAt(ctx, door, e)
	if err != nil {
		return nil, err
	}
	half, err := f.Halves.Find(tag.Transform)
	switch {
	case err != nil:
		return nil, err
	case !half.HasDoors:
		return nil, fmt.Errorf("%w grant: the tag's transform, %s, has no doors", storage.ErrInvalid, half.Name)
	case !tag.RevokedAt.IsZero():
		return nil, fmt.Errorf("%w grant: the tag has been revoked", storage.ErrInvalid)
	}
	if err := f.Store.RestoreGrant(ctx, uint32(door), tag.ID); !errors.Is(err, storage.ErrNotFound) {
		return nil, err
	}
	c, err := half.Issue(transforms.Order{Doors: []transforms.DoorID{door}})
	if err != nil {
		return nil, err
	}
	row := taglist.Row{Line: 1, EPC: e, Transform: half.Name, Door: door, Secret: c.Keys[0].Key}
	result, err := f.Store.Import(ctx, func(yield func(storage.NewTag, error) bool) { yield(f.newTag(row)) }, storage.ImportOptions{})
	switch {
	case err != nil:
		return nil, err
	case result.Conflicted > 0:
		return nil, fmt.Errorf("%w grant: %s", storage.ErrInvalid, result.Conflicts[0].Reason)
	case result.Added == 0:
		return nil, fmt.Errorf("%w grant: the tag has just been revoked", storage.ErrInvalid)
	}
	return row.Secret, nil
}

// Withdraw closes a door to a tag.
func (f Fleet) Withdraw(ctx context.Context, door transforms.DoorID, e epc.EPC) error {
	tag, err := f.tagAt(ctx, door, e)
	if err != nil {
		return err
	}
	return f.Store.Withdraw(ctx, uint32(door), tag.ID)
}

// tagAt returns a tag, if the door exists too.
func (f Fleet) tagAt(ctx context.Context, door transforms.DoorID, e epc.EPC) (storage.Tag, error) {
	if _, err := f.Store.Door(ctx, uint32(door)); err != nil {
		return storage.Tag{}, err
	}
	return f.Store.Tag(ctx, e)
}

// SaveDoor adds a door, or changes one.
func (f Fleet) SaveDoor(ctx context.Context, id transforms.DoorID, isNew bool, change storage.DoorChange) (storage.Door, error) {
	if change.Label != nil {
		if err := taglist.CheckLabel(*change.Label); err != nil {
			return storage.Door{}, fmt.Errorf("%w door: %w", storage.ErrInvalid, err)
		}
	}
	save := f.Store.ChangeDoor
	if isNew {
		save = f.Store.AddDoor
	}
	if err := save(ctx, uint32(id), change); err != nil {
		return storage.Door{}, err
	}
	return f.Store.Door(ctx, uint32(id))
}
