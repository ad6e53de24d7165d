package admin

import (
	"cmp"
	"context"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/storage"
)

// How long a gateway's old key stays valid after a rotation.
const (
	// NoGrace is the default of the command line and the API.
	NoGrace time.Duration = 0
	// ConsoleGrace is the console's, where the new key has yet to be carried to the gateway by hand.
	ConsoleGrace = time.Hour

	maxGrace = 30 * 24 * time.Hour
)

// SilentAfter is how long a gateway or a reader may go unheard before it counts as
// silent. A gateway reports four times in that time.
const SilentAfter = 20 * time.Second

const gatewayCursor cursor = "gateway %q"

// Gateways lists the gateways in the order of their names.
func (s *Service) Gateways(ctx context.Context, p Paging) (Page[storage.Gateway], error) {
	var after string
	if err := gatewayCursor.read(p, &after); err != nil {
		return Page[storage.Gateway]{}, err
	}
	fetch := func(limit int) ([]storage.Gateway, error) { return s.store.Gateways(ctx, after, limit) }
	return pageOf(s.limits, p, fetch, func(g storage.Gateway) string { return gatewayCursor.write(g.Name) })
}

// AddGateway registers a gateway, and returns its key. The place may be zero.
func (s *Service) AddGateway(ctx context.Context, name string, place storage.Place) (relay.Key, error) {
	if err := checkPlace(place); err != nil {
		return relay.Key{}, err
	}
	key := relay.NewKey()
	return key, s.store.AddGateway(ctx, name, key[:], place)
}

// RotateGateway returns a gateway's new key. The old one ends after the grace period.
func (s *Service) RotateGateway(ctx context.Context, name string, grace time.Duration) (relay.Key, error) {
	if grace < 0 || grace > maxGrace {
		return relay.Key{}, Invalid.errorf("invalid grace period: it is from 0 to %v", maxGrace)
	}
	key := relay.NewKey()
	return key, s.store.RotateGateway(ctx, name, key[:], grace)
}

// RevokeGateway ends a gateway's keys, and takes it off its doors.
func (s *Service) RevokeGateway(ctx context.Context, name string) error {
	return s.store.RevokeGateway(ctx, name)
}

// Place returns what a gateway's EPCIS events say.
func (s *Service) Place(ctx context.Context, gateway string) (storage.Place, error) {
	place, err := s.store.Place(ctx, gateway)
	if err != nil || place != (storage.Place{}) {
		return place, err
	}
	// The store has no place for a mistyped name either.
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
	place, err := s.Place(ctx, gateway)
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
