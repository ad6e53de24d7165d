package epcis

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// A Query is a SimpleEventQuery. The zero value selects all.
type Query struct {
	// Since is inclusive and Until is exclusive. Either may be zero.
	Since, Until time.Time
	// These let an index narrow the search. If EPCs is not nil, every matching event
	// has an EPC that is in it or in EPCRanges. If ReadIDs is not nil, every matching
	// event is of one of those reads.
	EPCs      []epc.EPC
	EPCRanges []epc.Range
	ReadIDs   []int64
	// Ordered says that orderBy was given. Both times of an event are the same.
	Ordered, Ascending bool
	// These are zero unless given.
	EventCountLimit, MaxEventCount, PerPage int
	PageToken                               string

	tests      []func(Event, epc.EPC) bool
	placeTests []func(Event) bool
}

// Matches reports whether the event of this EPC passes all filters but time.
func (q Query) Matches(event Event, e epc.EPC) bool {
	return !slices.ContainsFunc(q.tests, func(test func(Event, epc.EPC) bool) bool { return !test(event, e) })
}

// Admits reports whether any event from a place can match.
func (q Query) Admits(p Place) bool {
	e := Event{
		Type: "ObjectEvent", Action: "OBSERVE",
		BizStep: p.BizStep, Disposition: p.Disposition,
		ReadPoint: location{p.ReadPoint}, BizLocation: location{p.BizLocation},
	}
	return !slices.ContainsFunc(q.placeTests, func(test func(Event) bool) bool { return !test(e) })
}

// ParseQuery reads URL parameters, whose lists are separated by |. It takes every
// parameter of EPCIS 2.0, also those about fields that no Event has.
func ParseQuery(params url.Values) (Query, error) {
	return parse(slices.Sorted(maps.Keys(params)), func(name string, _ valueType) ([]string, error) {
		return splitList(strings.Join(params[name], "|")), nil
	})
}

// splitList returns the values of a list in a URL. It stops at one more than a list may have.
func splitList(list string) []string { return strings.SplitN(list, "|", maxValues+1) }

// Where returns q with one more filter, such as the one that a resource's path implies.
// The value may be a list, as in ParseQuery.
func (q Query) Where(name, value string) (Query, error) {
	q.tests, q.placeTests, q.ReadIDs = slices.Clip(q.tests), slices.Clip(q.placeTests), slices.Clip(q.ReadIDs)
	err := q.add(name, func(string, valueType) ([]string, error) { return splitList(value), nil })
	return q, err
}

// A valueSource returns the values that a query gives for a parameter.
type valueSource func(name string, t valueType) ([]string, error)

func parse(names []string, source valueSource) (q Query, err error) {
	for _, name := range names {
		if err := q.add(name, source); err != nil {
			return Query{}, err
		}
	}
	if q.EventCountLimit > 0 && (!q.Ordered || q.MaxEventCount > 0) {
		return Query{}, errors.New("eventCountLimit needs orderBy, and excludes maxEventCount")
	}
	return q, nil
}

func (q *Query) add(name string, source valueSource) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%.64q: %w", name, err)
		}
	}()
	p, err := findParameter(name)
	if err != nil {
		return err
	}
	values, err := source(name, p.takes)
	if err != nil {
		return err
	}
	if err := p.takes.check(values); err != nil || len(values) == 0 {
		return err
	}
	return p.apply(q, values)
}
