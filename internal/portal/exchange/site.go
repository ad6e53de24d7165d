package exchange

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// maxLookups keeps database connections free for commits and the API.
const maxLookups = 4

// A site implements transforms.Site for one exchange.
type site struct {
	server  *Server
	gateway string
	plain   bool
}

func (s site) Door(id transforms.DoorID) (time.Duration, error) {
	door, known := s.server.mirror.Latest().Door(uint32(id))
	switch {
	case !known:
		return 0, errUnknownDoor
	case door.Restricted && !s.plain && !slices.Contains(door.Gateways, s.gateway):
		return 0, errNotServed
	}
	return door.TimeLimit, nil
}

// takeLookup waits until fewer than maxLookups are under way.
func (s *Server) takeLookup(ctx context.Context) (release func(), err error) {
	select {
	case s.lookups <- struct{}{}:
		return func() { <-s.lookups }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s site) Find(ctx context.Context, transform string, alias []byte) (int64, transforms.Record, error) {
	release, err := s.server.takeLookup(ctx)
	if err != nil {
		return 0, transforms.Record{}, err
	}
	defer release()
	c, err := s.server.store.ByAlias(ctx, transform, alias)
	switch {
	case c.Revoked:
		err = tagError{errRevokedTag, c.TagID}
	case errors.Is(err, storage.ErrNotFound):
		err = transforms.ErrUnknownTag
	case errors.Is(err, context.DeadlineExceeded):
		err = errors.New("the database did not answer in time") // which is no reason for "busy"
	}
	return c.TagID, mirror.RecordOf(c), err
}
