package admin

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/places"
	"github.com/hip-portal/hip-portal/internal/store/presence"
	"github.com/hip-portal/hip-portal/storage"
)

const presenceCursor cursor = "presence %d"

// maxPlaceText is the most bytes by which a query may call a place.
const maxPlaceText = 2048

// PresenceStatuses are those that tags can be listed by. The first is the default.
var PresenceStatuses = []string{string(presence.Present), string(presence.Unknown), string(presence.Departed)}

// ErrNoSuchMovement is ErrNoSuchRead for a stream of movements.
var ErrNoSuchMovement = Malformed.errorf("no movement has had this ID")

type (
	// Whereabouts say where a tag is, or last was.
	Whereabouts = presence.Whereabouts
	// A Movement is an arrival, a move, a departure or a loss.
	Movement = presence.Movement
	// A Spot is a reader, with the place that it has at present.
	Spot = presence.Spot
)

// A PresenceQuery is a choice of tags or movements as a caller words it. A zero field chooses all.
type PresenceQuery struct {
	// Place is a place's name, read point or business location.
	Place                string
	EPC, Gateway, Reader string
}

// presenceFilter checks a query. It also returns the places that it has gone by.
func (s *Service) presenceFilter(ctx context.Context, q PresenceQuery) (f presence.Filter, _ places.Settings, _ error) {
	if !isLine(q.Place, maxPlaceText) {
		return f, places.Settings{}, Invalid.errorf("invalid place: it is one line of at most %d bytes", maxPlaceText)
	}
	reads, err := s.ReadFilter(ctx, ReadQuery{EPC: q.EPC, Gateway: q.Gateway, Reader: q.Reader})
	if err != nil {
		return f, places.Settings{}, err
	}
	layout, err := s.layout.Load(ctx)
	if err == nil && q.Place != "" && !layout.Has(q.Place) {
		err = NotFound.errorf("place %q not found: no gateway, reader or antenna has it as its place's name, "+
			"read point or business location. Give one this place, or choose by gateway or reader", q.Place)
	}
	return presence.Filter{Identity: reads.Identity, Gateway: q.Gateway, Reader: q.Reader, Place: q.Place}, layout, err
}

// Presence lists the active tags that have one of PresenceStatuses, in the order of enrolment.
func (s *Service) Presence(ctx context.Context, q PresenceQuery, status string, p Paging) (Page[Whereabouts], error) {
	status = cmp.Or(status, PresenceStatuses[0])
	if !slices.Contains(PresenceStatuses, status) {
		return Page[Whereabouts]{}, Invalid.errorf("invalid status: it is present, unknown or departed")
	}
	var after int64
	if err := presenceCursor.read(p, &after); err != nil {
		return Page[Whereabouts]{}, err
	}
	filter, layout, err := s.presenceFilter(ctx, q)
	if err != nil {
		return Page[Whereabouts]{}, err
	}
	fetch := func(limit int) ([]Whereabouts, error) {
		return s.presence.List(ctx, layout, presence.Status(status), filter, after, limit)
	}
	return pageOf(s.limits, p, fetch, func(w Whereabouts) string { return presenceCursor.write(w.Tag.ID) })
}

// LastSeen returns where a tag is, or was last seen. It returns nil if nothing is known of that.
func (s *Service) LastSeen(ctx context.Context, tag storage.Tag) (*Whereabouts, error) {
	layout, err := s.layout.Load(ctx)
	if err != nil {
		return nil, err
	}
	seen, err := s.presence.LastSeen(ctx, layout, presence.Tag{ID: tag.ID, EPC: tag.EPC, Label: tag.Label})
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	}
	return &seen, nil
}

// FollowMovements is FollowReads for arrivals, moves, departures and losses.
func (s *Service) FollowMovements(ctx context.Context, q PresenceQuery, after *int64) (*Stream[Movement], error) {
	var (
		filter         presence.Filter
		pruned, newest int64
	)
	err := s.WithDatabase(ctx, func(ctx context.Context) (err error) {
		filter, _, err = s.presenceFilter(ctx, q)
		if err == nil {
			pruned, newest, err = s.presence.MovementIDs(ctx)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	sent := *cmp.Or(after, &newest)
	if sent < 0 || sent > newest {
		return nil, ErrNoSuchMovement
	}
	between := func(ctx context.Context, after, through int64) ([]Movement, error) {
		layout, err := s.layout.Load(ctx)
		if err != nil {
			return nil, err
		}
		return s.presence.Movements(ctx, layout, filter, after, through)
	}
	return &Stream[Movement]{
		service: s, between: between, sent: max(sent, pruned), newest: newest, awaitPoll: polling(s.newestMovement),
	}, nil
}

func (s *Service) newestMovement(ctx context.Context) (newest int64, err error) {
	err = s.WithDatabase(ctx, func(ctx context.Context) (err error) {
		_, newest, err = s.presence.MovementIDs(ctx)
		return err
	})
	return newest, err
}

// FollowMovements starts a stream that learns of new movements from the portal's own polls.
func (p *Portal) FollowMovements(ctx context.Context, q PresenceQuery, after *int64) (*Stream[Movement], error) {
	stream, err := p.Service.FollowMovements(ctx, q, after)
	if err != nil {
		return nil, err
	}
	return adopt(p, stream, func(c store.Counters) int64 { return c.Movements })
}
