package exchange

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/access"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// maxLookups is how many look-ups use the database at once. That leaves connections
// free for commits and the API.
const maxLookups = 4

// A site answers a transform's questions during one exchange. It implements transforms.Site.
type site struct {
	server  *Server
	gateway string
	plain   bool
	found   foundTag // by the last Find
}

// A foundTag has what a commit needs to seal a tag's new state, and spares it a look-up.
type foundTag struct {
	id        int64
	epc       epc.EPC
	transform string
}

// Door returns the time limit of a door, if package access lets this exchange go on there.
func (s *site) Door(id transforms.DoorID) (time.Duration, error) {
	attempt := access.Request{Gateway: s.gateway, PlainPeer: s.plain}
	door, known := s.server.mirror.Latest().Door(uint32(id))
	if known {
		attempt.Door = &access.Door{AnyGateway: !door.Restricted, Gateways: door.Gateways}
	}
	switch decision := access.Decide(attempt); decision {
	case access.Allowed:
		return door.TimeLimit, nil
	case access.UnknownDoor:
		return 0, errUnknownDoor
	case access.NotServed:
		return 0, errNotServed
	default:
		return 0, fmt.Errorf("the door's rules have given the unknown decision %d", decision)
	}
}

// Find looks a tag up in the database by the alias that it shows.
func (s *site) Find(ctx context.Context, transform string, alias []byte) (int64, transforms.Record, error) {
	release, err := s.server.takeLookupSlot(ctx)
	if err != nil {
		return 0, transforms.Record{}, err
	}
	defer release()
	c, err := s.server.store.ByAlias(ctx, transform, alias)
	s.found = foundTag{c.TagID, c.EPC, c.Transform}
	switch {
	case c.Revoked:
		err = tagError{errRevokedTag, c.TagID}
	case errors.Is(err, storage.ErrNotFound):
		err = transforms.ErrUnknownTag
	case errors.Is(err, context.DeadlineExceeded):
		// A new error hides the deadline, so that the verdict is "unavailable" and not "busy".
		err = errors.New("the database did not answer in time")
	}
	return c.TagID, mirror.RecordOf(c), err
}

// takeLookupSlot waits until fewer than maxLookups look-ups are under way.
func (s *Server) takeLookupSlot(ctx context.Context) (release func(), err error) {
	select {
	case s.lookupSlots <- struct{}{}:
		return func() { <-s.lookupSlots }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
