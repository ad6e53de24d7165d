package admin

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// DefaultTimeLimit is how long a tag may take to answer at a new door. The database's
// table sets it, and a test checks that the two agree.
const DefaultTimeLimit = time.Millisecond

const doorCursor cursor = "door %d"

// DoorSettings are what can be set on a door. A nil leaves the setting as it is.
type DoorSettings struct {
	Label     *string
	TimeLimit *time.Duration
	// Gateways are the only ones that may serve the door. An empty list closes it.
	Gateways *[]string
	// AnyGateway lets every gateway serve the door, as they may serve a new one.
	AnyGateway bool
}

// Doors lists the doors in the order of their IDs.
func (s *Service) Doors(ctx context.Context, p Paging) (Page[storage.Door], error) {
	var after uint32
	if err := doorCursor.read(p, &after); err != nil {
		return Page[storage.Door]{}, err
	}
	fetch := func(limit int) ([]storage.Door, error) { return s.store.Doors(ctx, after, limit) }
	return pageOf(s.limits, p, fetch, func(d storage.Door) string { return doorCursor.write(d.ID) })
}

// Door returns one door.
func (s *Service) Door(ctx context.Context, id transforms.DoorID) (storage.Door, error) {
	return s.store.Door(ctx, uint32(id))
}

// AddDoor adds a door, and returns it.
func (s *Service) AddDoor(ctx context.Context, id transforms.DoorID, settings DoorSettings) (storage.Door, error) {
	change, err := s.checkDoor(settings)
	if err != nil {
		return storage.Door{}, err
	}
	if err := s.store.AddDoor(ctx, uint32(id), change); err != nil {
		return storage.Door{}, err
	}
	return s.Door(ctx, id)
}

// ChangeDoor changes a door that exists, and returns it.
func (s *Service) ChangeDoor(ctx context.Context, id transforms.DoorID, settings DoorSettings) (storage.Door, error) {
	change, err := s.checkDoor(settings)
	if err != nil {
		return storage.Door{}, err
	}
	if err := s.store.ChangeDoor(ctx, uint32(id), change); err != nil {
		return storage.Door{}, err
	}
	return s.Door(ctx, id)
}

// checkDoor returns the change that the store must make for some settings.
func (s *Service) checkDoor(settings DoorSettings) (storage.DoorChange, error) {
	change := storage.DoorChange{Label: settings.Label, TimeLimit: settings.TimeLimit}
	if settings.Label != nil {
		if err := taglist.CheckLabel(*settings.Label); err != nil {
			return change, Invalid.errorf("invalid door: %w", err)
		}
	}
	switch {
	case settings.Gateways != nil && settings.AnyGateway:
		return change, Invalid.errorf("invalid door: name its gateways or allow any, not both")
	case settings.AnyGateway:
		change.Restricted = new(false)
	case settings.Gateways != nil:
		change.Restricted = new(true)
		change.Gateways = *settings.Gateways
	}
	if len(change.Gateways) > s.limits.DoorGateways {
		return change, Invalid.errorf("invalid door: name at most %d gateways", s.limits.DoorGateways)
	}
	return change, nil
}
