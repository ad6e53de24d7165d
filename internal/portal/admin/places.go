package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/places"
)

// A Place is what is set for a gateway, a reader or an antenna: a name for people, and the
// parts of its EPCIS events. What it leaves empty comes from the next wider of the three.
type Place = places.Place

// A ReaderPlace is the place of a reader or an antenna or, if Reader is empty, of the gateway.
type ReaderPlace struct {
	Reader string
	Place
}

// IfUnknown says what Place does for a name that no gateway has.
type IfUnknown int

const (
	// FailIfUnknown makes it a NotFound error.
	FailIfUnknown IfUnknown = iota
	// EmptyIfUnknown gives it an empty place, as the API's route was released to do.
	EmptyIfUnknown
)

// Place returns what is set for a gateway's reader or, if reader is nil, for the gateway itself.
func (s *Service) Place(ctx context.Context, gateway string, reader *string, unknown IfUnknown) (Place, error) {
	source, err := parseSource(gateway, reader)
	if err != nil {
		return Place{}, err
	}
	place, err := s.places.Get(ctx, source)
	if err != nil || place != (Place{}) || unknown == EmptyIfUnknown {
		return place, err
	}
	return place, s.findGateway(ctx, gateway)
}

// Places returns a gateway's own place, which may be empty, and then those that are set for its
// readers, in the order of their names.
func (s *Service) Places(ctx context.Context, gateway string) ([]ReaderPlace, error) {
	set, err := s.places.OfGateway(ctx, gateway)
	if err == nil && len(set) == 0 {
		err = s.findGateway(ctx, gateway)
	}
	if err != nil {
		return nil, err
	}
	list := []ReaderPlace{{Place: set[places.Source{Gateway: gateway}]}}
	for source, place := range set {
		if source.Reader != "" {
			list = append(list, ReaderPlace{source.Reader, place})
		}
	}
	slices.SortFunc(list, func(a, b ReaderPlace) int { return strings.Compare(a.Reader, b.Reader) })
	return list, nil
}

// PlaceNames returns a function that gives the name of any reader's place, as it is at present.
func (s *Service) PlaceNames(ctx context.Context) (func(gateway, reader string) string, error) {
	settings, err := places.Load(ctx, (*store.DB)(s.store))
	return func(gateway, reader string) string { return settings.Of(gateway, reader).Name }, err
}

// findGateway fails if no gateway has a name.
func (s *Service) findGateway(ctx context.Context, name string) error {
	for g, err := range All(ctx, s.Gateways) {
		if err != nil || g.Name == name {
			return err
		}
	}
	return NotFound.errorf("gateway %q not found", name)
}

// A PlaceChange has a value for each part of a place that is to change, and nil for the rest.
type PlaceChange struct {
	// Clear empties the parts that have no value here.
	Clear                                                        bool
	Name, ReadPoint, BizLocation, BizStep, Disposition, TimeZone *string
}

// WholePlace returns the change that replaces every part of a place.
func WholePlace(p Place) PlaceChange {
	return PlaceChange{
		Name: &p.Name, ReadPoint: &p.ReadPoint, BizLocation: &p.BizLocation,
		BizStep: &p.BizStep, Disposition: &p.Disposition, TimeZone: &p.TimeZone,
	}
}

// AppliedTo returns a place after the change.
func (c PlaceChange) AppliedTo(p Place) Place {
	if c.Clear {
		p = Place{}
	}
	return Place{Name: *cmp.Or(c.Name, &p.Name), Parts: places.Parts{
		ReadPoint:   *cmp.Or(c.ReadPoint, &p.ReadPoint),
		BizLocation: *cmp.Or(c.BizLocation, &p.BizLocation),
		BizStep:     *cmp.Or(c.BizStep, &p.BizStep),
		Disposition: *cmp.Or(c.Disposition, &p.Disposition),
		TimeZone:    *cmp.Or(c.TimeZone, &p.TimeZone),
	}}
}

// ChangePlace changes the place of a gateway's reader or, if reader is nil, of the gateway itself.
// Events that exist stay as they are. It warns of a reader that the gateway has never reported.
func (s *Service) ChangePlace(
	ctx context.Context, gateway string, reader *string, change PlaceChange,
) (warnings []string, err error) {
	source, err := parseSource(gateway, reader)
	if err != nil {
		return nil, err
	}
	given, err := s.parsePlace(change.AppliedTo(Place{}))
	if err != nil {
		return nil, err
	}
	if change.Name != nil {
		change.Name = &given.Name
	}
	if change.ReadPoint != nil {
		change.ReadPoint = &given.ReadPoint
	}
	if change.BizLocation != nil {
		change.BizLocation = &given.BizLocation
	}
	if reader != nil && given != (Place{}) {
		warnings, err = s.warnOfUnknownReader(ctx, source)
		if err != nil {
			return nil, err
		}
	}
	return warnings, s.places.Change(ctx, source, change.AppliedTo)
}

func (s *Service) warnOfUnknownReader(ctx context.Context, source places.Source) ([]string, error) {
	reported, err := s.places.Reported(ctx, source)
	if err != nil || reported {
		return nil, err
	}
	return []string{fmt.Sprintf("the gateway %s has not reported a reader %q: "+
		"if it is running, compare the name with those in the list of gateways", source.Gateway, source.Reader)}, nil
}

// parseSource refuses a name that no read can have as its reader's.
func parseSource(gateway string, reader *string) (places.Source, error) {
	if reader == nil {
		return places.Source{Gateway: gateway}, nil
	}
	name := *reader
	if name == "" || len(name) > hip.MaxReaderName || !utf8.ValidString(name) ||
		strings.ContainsFunc(name, unicode.IsControl) {
		return places.Source{}, Invalid.errorf("invalid reader: its name has 1 to %d bytes of UTF-8 and no control "+
			"character, as in the list of gateways; leave it out to mean the whole gateway", hip.MaxReaderName)
	}
	return places.Source{Gateway: gateway, Reader: name}, nil
}

// parsePlace checks a place, and returns it with its name tidied and with URIs for element strings.
func (s *Service) parsePlace(p Place) (Place, error) {
	for _, part := range []*string{&p.ReadPoint, &p.BizLocation} {
		if strings.IndexAny(*part, "(]") != 0 {
			continue
		}
		id, err := epc.ParseIdentity(*part)
		if err != nil {
			return Place{}, Invalid.errorf("invalid place: %w", err)
		}
		*part = id.String()
	}
	if err := epcis.Place(p.Parts).Check(); err != nil {
		return Place{}, Invalid.errorf("invalid place: %w", err)
	}
	if p.Name == "" {
		return p, nil
	}
	name, err := s.parseName("place", p.Name)
	p.Name = name.Text
	return p, err
}
