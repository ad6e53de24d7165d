package epcis

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// require adds a test that all events from one place pass or fail alike.
func (q *Query) require(test func(Event) bool) {
	q.tests = append(q.tests, func(e Event, _ epc.EPC) bool { return test(e) })
	q.placeTests = append(q.placeTests, test)
}

// matchNothing admits no place, so that a search need not look at any read.
func (q *Query) matchNothing() { q.require(func(Event) bool { return false }) }

func (q *Query) addTypes(values []string) error {
	q.require(func(e Event) bool {
		return slices.Contains(values, e.Type) || slices.Contains(values, "https://ref.gs1.org/epcis/"+e.Type)
	})
	return nil
}

func (q *Query) addActions(values []string) error {
	q.require(func(e Event) bool { return slices.Contains(values, e.Action) })
	return nil
}

func (q *Query) addBizSteps(values []string) error {
	words := withBareWords(values, "bizstep", "BizStep")
	q.require(func(e Event) bool { return slices.Contains(words, e.BizStep) })
	return nil
}

func (q *Query) addDispositions(values []string) error {
	words := withBareWords(values, "disp", "Disp")
	q.require(func(e Event) bool { return slices.Contains(words, e.Disposition) })
	return nil
}

func (q *Query) addReadPoints(values []string) error {
	among := amongPlaces(values)
	q.require(func(e Event) bool { return among(e.ReadPoint.ID) })
	return nil
}

func (q *Query) addBizLocations(values []string) error {
	among := amongPlaces(values)
	q.require(func(e Event) bool { return among(e.BizLocation.ID) })
	return nil
}

func (q *Query) addEventIDs(values []string) error {
	for _, v := range values {
		q.ReadIDs = append(q.ReadIDs, readIDOf(v))
	}
	q.tests = append(q.tests, func(e Event, _ epc.EPC) bool { return slices.Contains(values, e.ID) })
	return nil
}

func (q *Query) addSince(values []string) error {
	t, err := parseBound(values[0])
	if t.After(q.Since) {
		q.Since = t
	}
	return err
}

func (q *Query) addUntil(values []string) error {
	t, err := parseBound(values[0])
	if q.Until.IsZero() || t.Before(q.Until) {
		q.Until = t
	}
	return err
}

func parseBound(value string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, value)
	// No read is this old, and the zero time would mean no bound.
	if t.Unix() < 0 {
		t = time.Unix(0, 0)
	}
	return t, err
}

func (q *Query) addEPCs(values []string) error {
	var (
		ids      []epc.Identity
		patterns []epc.Pattern
	)
	exact := map[epc.EPC]bool{}
	for _, v := range values {
		if isForeign(v) {
			continue
		}
		if strings.HasPrefix(v, epc.PatternPrefix) {
			p, err := epc.ParsePattern(v)
			if err != nil {
				return err
			}
			patterns = append(patterns, p)
			continue
		}
		id, err := epc.ParseIdentity(v)
		if err != nil {
			return err
		}
		ids = append(ids, id)
		for _, e := range id.Encodings() {
			exact[e] = true
		}
	}
	q.EPCs, q.EPCRanges = slices.AppendSeq([]epc.EPC{}, maps.Keys(exact)), nil
	for _, id := range ids {
		q.EPCRanges = append(q.EPCRanges, id.Ranges()...)
	}
	for _, p := range patterns {
		q.EPCRanges = append(q.EPCRanges, p.Ranges()...)
	}
	q.tests = append(q.tests, func(_ Event, e epc.EPC) bool {
		return exact[e] || slices.ContainsFunc(patterns, func(p epc.Pattern) bool { return p.Matches(e) }) ||
			e.HasData() && slices.ContainsFunc(ids, func(id epc.Identity) bool { return id.Matches(e) })
	})
	return nil
}

var (
	anyURI = whole(`[A-Za-z][A-Za-z0-9+.-]*:\S+`)
	// tagURN matches the URNs of the schemes that a tag can hold.
	tagURN = whole(`(?i)urn:epc:(tag|raw|id(pat)?:` +
		`(sgtin|sscc|sgln|grai|giai|gsrnp?|gdti|cpi|sgcn|itip|gid|usdod|adi)):.*`)
	// otherRaw matches the raw URIs that no Event has: in decimal, or with an attribute or AFI byte.
	otherRaw = whole(`urn:epc:raw:\d+\.(\d+|x[[:xdigit:]]+\.x[[:xdigit:]]+)`)
)

// isForeign reports whether a value is a URI that no Event can have as its EPC. A broken URN
// of a tag's scheme is not foreign: it is a mistake that the client should hear of.
func isForeign(value string) bool {
	if !anyURI.MatchString(value) || tagURN.MatchString(value) && !otherRaw.MatchString(value) {
		return false
	}
	_, err := epc.ParseIdentity(value)
	return err != nil
}
