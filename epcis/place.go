package epcis

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // for hosts without a zone database

	"github.com/hip-portal/hip-portal/epcis/epc"
)

const maxValue = 512

// A Place is what a gateway adds to its events. Every field may be empty.
type Place struct {
	ReadPoint, BizLocation, BizStep, Disposition, TimeZone string
}

var (
	uri     = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:([\w.~:/?#@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})+$`)
	cbvName = regexp.MustCompile(`^(urn:epcglobal:cbv|https?://ns\.gs1\.org/cbv/)`)
	zones   sync.Map
)

// Check refuses a place that would make invalid events.
func (p Place) Check() error {
	for _, f := range []struct {
		name, value, want string
		words             []string
	}{
		{"readPoint", p.ReadPoint, "a URI", nil},
		{"bizLocation", p.BizLocation, "a URI", nil},
		{"bizStep", p.BizStep, "a CBV word such as receiving, or a URI of your own", bizSteps},
		{"disposition", p.Disposition, "a CBV word such as in_transit, or a URI of your own", dispositions},
	} {
		if strings.HasPrefix(f.value, "urn:epc:") {
			if _, err := epc.ParseIdentity(f.value); err != nil {
				return fmt.Errorf("%s: %w", f.name, err)
			}
		}
		isURI := len(f.value) <= maxValue && uri.MatchString(f.value) && !cbvName.MatchString(f.value)
		if f.value != "" && !isURI && !slices.Contains(f.words, f.value) {
			return fmt.Errorf("%s must be %s, of at most %d bytes", f.name, f.want, maxValue)
		}
	}
	_, err := loadZone(p.TimeZone)
	return err
}

// amongPlaces returns a test of whether a read point or a location is one of these, in any form.
func amongPlaces(places []string) func(string) bool {
	keys := map[string]bool{}
	for _, place := range places {
		keys[epc.PlaceKey(place)] = true
	}
	return func(place string) bool { return place != "" && keys[epc.PlaceKey(place)] }
}

func loadZone(name string) (*time.Location, error) {
	if cached, ok := zones.Load(name); ok {
		return cached.(*time.Location), nil
	}
	zone, err := time.LoadLocation(name)
	// Local would differ from one portal to the next.
	if err != nil || name == "Local" {
		return nil, fmt.Errorf("unknown time zone %.64q: give an IANA name such as America/Chicago", name)
	}
	zones.Store(name, zone)
	return zone, nil
}
