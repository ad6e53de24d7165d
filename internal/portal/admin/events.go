package admin

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"iter"
	"maps"
	"net/url"
	"slices"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/storage"
)

// The lists in this file are those of the EPCIS standard. The query sets the size of a
// page, and a page's Next is the next query's PageToken.

// ParseEventQuery reads the parameters of a SimpleEventQuery.
func ParseEventQuery(params url.Values) (epcis.Query, error) {
	q, err := epcis.ParseQuery(params)
	return q, Malformed.mark(err)
}

// Events lists the EPCIS events that match a query. Their EPCs are URNs, where they have one.
func (s *Service) Events(ctx context.Context, q epcis.Query) (Page[epcis.Event], error) {
	found, next, err := events.Page(ctx, s.store, q)
	switch {
	case errors.Is(err, events.ErrToken):
		err = Malformed.mark(err)
	case errors.Is(err, events.ErrTooLarge):
		err = TooLarge.mark(err)
	}
	return Page[epcis.Event]{Items: found, Next: next}, err
}

// AllEvents yields the events of every page of a query.
func (s *Service) AllEvents(ctx context.Context, q epcis.Query) iter.Seq2[epcis.Event, error] {
	q.PerPage = s.limits.PageSize
	return All(ctx, func(ctx context.Context, p Paging) (Page[epcis.Event], error) {
		q.PageToken = cmp.Or(p.Cursor, q.PageToken)
		return s.Events(ctx, q)
	})
}

// EventEPCs lists the EPCs that have been read, in the order of their bytes.
func (s *Service) EventEPCs(ctx context.Context, q epcis.Query) (Page[epc.EPC], error) {
	after, err := hex.DecodeString(q.PageToken)
	if err != nil {
		return Page[epc.EPC]{}, Malformed.mark(events.ErrToken)
	}
	size := events.PageSize(q)
	epcs, err := s.store.ReadEPCs(ctx, after, size+1)
	return cutPage(epcs, size, epc.EPC.String), err
}

// PlaceValues lists, in order, the values that one part of any place has or has had. It gives
// an SGLN once, however it was written.
func (s *Service) PlaceValues(
	ctx context.Context, q epcis.Query, part func(storage.Place) string,
) (Page[string], error) {
	places, err := s.store.Places(ctx)
	if err != nil {
		return Page[string]{}, err
	}
	spellings := map[string]string{}
	for place := range places {
		// The greatest spelling of an SGLN is its URN, from which its Digital Link follows too.
		key := epc.PlaceKey(part(place))
		spellings[key] = max(spellings[key], part(place))
	}
	values := slices.DeleteFunc(slices.Sorted(maps.Values(spellings)), func(v string) bool { return v <= q.PageToken })
	return cutPage(values, events.PageSize(q), func(last string) string { return last }), nil
}
