package admin

import (
	"cmp"
	"context"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/storage"
)

// IfUnknown says what Place does for a name that no gateway has.
type IfUnknown int

const (
	// FailIfUnknown makes it a NotFound error.
	FailIfUnknown IfUnknown = iota
	// EmptyIfUnknown gives it an empty place, as the API's route was released to do.
	EmptyIfUnknown
)

// Place returns what a gateway's EPCIS events say.
func (s *Service) Place(ctx context.Context, gateway string, unknown IfUnknown) (storage.Place, error) {
	place, err := s.store.Place(ctx, gateway)
	if err != nil || place != (storage.Place{}) || unknown == EmptyIfUnknown {
		return place, err
	}
	for g, err := range All(ctx, s.Gateways) {
		if err != nil || g.Name == gateway {
			return place, err
		}
	}
	return place, NotFound.errorf("gateway %q not found", gateway)
}

// A PlaceChange has a value for each part of a place that is to change, and nil for the rest.
type PlaceChange struct{ ReadPoint, BizLocation, BizStep, Disposition, TimeZone *string }

// WholePlace returns the change that replaces every part of a place.
func WholePlace(p storage.Place) PlaceChange {
	return PlaceChange{&p.ReadPoint, &p.BizLocation, &p.BizStep, &p.Disposition, &p.TimeZone}
}

// AppliedTo returns a place after the change.
func (c PlaceChange) AppliedTo(p storage.Place) storage.Place {
	return storage.Place{
		ReadPoint:   *cmp.Or(c.ReadPoint, &p.ReadPoint),
		BizLocation: *cmp.Or(c.BizLocation, &p.BizLocation),
		BizStep:     *cmp.Or(c.BizStep, &p.BizStep),
		Disposition: *cmp.Or(c.Disposition, &p.Disposition),
		TimeZone:    *cmp.Or(c.TimeZone, &p.TimeZone),
	}
}

// ChangePlace changes what a gateway's future EPCIS events say.
func (s *Service) ChangePlace(ctx context.Context, gateway string, change PlaceChange) error {
	place, err := s.store.Place(ctx, gateway)
	if err != nil {
		return err
	}
	place = change.AppliedTo(place)
	if err := checkPlace(place); err != nil {
		return err
	}
	return s.store.SetPlace(ctx, gateway, place)
}

func checkPlace(p storage.Place) error {
	if err := epcis.Place(p).Check(); err != nil {
		return Invalid.errorf("invalid place: %w", err)
	}
	return nil
}
