package admin

import (
	"context"
	"errors"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// DoorGrants lists the tags that have a key for a door, in the order of enrolment.
func (s *Service) DoorGrants(ctx context.Context, door transforms.DoorID, p Paging) (Page[storage.Grant], error) {
	var after int64
	if err := tagCursor.read(p, &after); err != nil {
		return Page[storage.Grant]{}, err
	}
	if _, err := s.Door(ctx, door); err != nil {
		return Page[storage.Grant]{}, err
	}
	fetch := func(limit int) ([]storage.Grant, error) { return s.store.DoorGrants(ctx, uint32(door), after, limit) }
	return pageOf(s.limits, p, fetch, func(g storage.Grant) string { return tagCursor.write(g.Tag.ID) })
}

// TagGrants returns the doors that a tag has a key for.
func (s *Service) TagGrants(ctx context.Context, tag storage.Tag) ([]storage.Grant, error) {
	return s.store.TagGrants(ctx, tag.ID)
}

// Granted is the result of Grant.
type Granted struct {
	Tag storage.Tag
	// NewKey must be programmed into the tag. It is nil if the tag has had a key for the
	// door before, which now works again.
	NewKey []byte
}

// Grant opens a door to a tag.
func (s *Service) Grant(ctx context.Context, door transforms.DoorID, id epc.Identity) (Granted, error) {
	tag, err := s.tagAtDoor(ctx, door, id)
	if err != nil {
		return Granted{}, err
	}
	half, err := s.halves.Find(tag.Transform)
	switch {
	case err != nil:
		return Granted{}, err
	case !half.HasDoors:
		return Granted{}, Invalid.errorf("invalid grant: the tag's transform, %s, has no doors", half.Name)
	case !tag.RevokedAt.IsZero():
		return Granted{}, Invalid.errorf("invalid grant: the tag has been revoked")
	}
	err = s.store.Regrant(ctx, uint32(door), tag.ID, half.MaxDoors)
	if !errors.Is(err, storage.ErrNotFound) {
		return Granted{Tag: tag}, err
	}
	key, err := s.addDoorKey(ctx, half, door, tag)
	return Granted{Tag: tag, NewKey: key}, err
}

// addDoorKey gives a tag its first key for a door, as an import of one row would.
func (s *Service) addDoorKey(
	ctx context.Context, half *catalog.Half, door transforms.DoorID, tag storage.Tag,
) ([]byte, error) {
	credential, err := half.Issue(transforms.Order{Doors: []transforms.DoorID{door}})
	if err != nil {
		return nil, err
	}
	key := credential.Keys[0].Key
	row, _, err := s.admit(taglist.Row{Line: 1, EPC: tag.EPC, Transform: half.Name, Door: door, Secret: key})
	if err != nil {
		return nil, err
	}
	oneRow := func(yield func(storage.NewTag, error) bool) { yield(row, nil) }
	result, err := s.store.Import(ctx, oneRow, storage.ImportOptions{})
	switch {
	case err != nil:
		return nil, err
	case result.Conflicted > 0:
		return nil, Invalid.errorf("invalid grant: %s", result.Conflicts[0].Reason)
	case result.Added == 0:
		return nil, Invalid.errorf("invalid grant: the tag has just been revoked")
	}
	return key, nil
}

// Withdraw closes a door to a tag, and returns the tag's EPC. Once it returns, no portal
// accepts the tag there.
func (s *Service) Withdraw(ctx context.Context, door transforms.DoorID, id epc.Identity) (epc.EPC, error) {
	tag, err := s.tagAtDoor(ctx, door, id)
	if err != nil {
		return epc.EPC{}, err
	}
	return tag.EPC, s.store.Withdraw(ctx, uint32(door), tag.ID)
}

// tagAtDoor returns a tag, if the door exists too.
func (s *Service) tagAtDoor(ctx context.Context, door transforms.DoorID, id epc.Identity) (storage.Tag, error) {
	tag, err := s.Tag(ctx, id)
	if err != nil {
		return storage.Tag{}, err
	}
	_, err = s.Door(ctx, door)
	return tag, err
}
