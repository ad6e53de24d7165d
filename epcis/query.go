package epcis

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

const maxValues = 100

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

// ParseQuery reads URL parameters, whose lists are separated by |. It refuses
// a parameter that it does not support.
func ParseQuery(params url.Values) (Query, error) {
	lists := map[string][]string{}
	for name, values := range params {
		lists[name] = strings.SplitN(strings.Join(values, "|"), "|", maxValues+1)
	}
	return parse(lists)
}

// ParseQueryJSON reads the object that defines a named query.
func ParseQueryJSON(object []byte) (Query, error) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(object, &fields) != nil || fields == nil {
		return Query{}, errors.New("a query must be a JSON object")
	}
	lists := map[string][]string{}
	for name, raw := range fields {
		list, ok := jsonValues(raw)
		if !ok {
			return Query{}, fmt.Errorf("%.64q: give a string, an integer or a list of strings", name)
		}
		lists[name] = list
	}
	return parse(lists)
}

// jsonValues reads a parameter that is an integer, a string or a list of strings.
func jsonValues(raw json.RawMessage) (values []string, ok bool) {
	if string(raw) == "null" {
		return nil, false
	}
	values = []string{string(raw)}
	if _, err := strconv.Atoi(values[0]); err == nil {
		return values, true
	}
	if err := json.Unmarshal(raw, &values[0]); err == nil {
		return values, true
	}
	err := json.Unmarshal(raw, &values)
	return values, err == nil
}

func parse(lists map[string][]string) (q Query, err error) {
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		if err := q.add(name, lists[name]); err != nil {
			return Query{}, fmt.Errorf("%.64q: %w", name, err)
		}
	}
	if q.EventCountLimit > 0 && (!q.Ordered || q.MaxEventCount > 0) {
		return Query{}, errors.New("eventCountLimit needs orderBy, and excludes maxEventCount")
	}
	return q, nil
}

var eventFields = map[string]func(Event) string{
	"eventType":      func(e Event) string { return e.Type },
	"EQ_action":      func(e Event) string { return e.Action },
	"EQ_eventID":     func(e Event) string { return e.ID },
	"EQ_bizStep":     func(e Event) string { return e.BizStep },
	"EQ_disposition": func(e Event) string { return e.Disposition },
	"EQ_readPoint":   func(e Event) string { return e.ReadPoint.ID },
	"EQ_bizLocation": func(e Event) string { return e.BizLocation.ID },
}

func (q *Query) add(name string, values []string) error {
	badSize := func(v string) bool { return v == "" || len(v) > maxValue }
	if len(values) == 0 || len(values) > maxValues || slices.ContainsFunc(values, badSize) {
		return fmt.Errorf("give 1 to %d values of 1 to %d bytes", maxValues, maxValue)
	}
	switch name {
	case "GE_eventTime", "GE_recordTime", "LT_eventTime", "LT_recordTime":
		return q.addTime(strings.HasPrefix(name, "GE_"), values)
	case "MATCH_epc", "MATCH_anyEPC":
		return q.addEPCs(values)
	case "orderBy", "orderDirection", "eventCountLimit", "maxEventCount", "perPage", "nextPageToken":
		if len(values) > 1 {
			return errors.New("give one value")
		}
		return q.addControl(name, values[0])
	}
	field, ok := eventFields[name]
	if !ok {
		return errors.New("this parameter is not supported")
	}
	for i, v := range values {
		switch {
		case name == "EQ_bizStep":
			values[i] = bareWord(v, "bizstep", "BizStep")
		case name == "EQ_disposition":
			values[i] = bareWord(v, "disp", "Disp")
		case name == "EQ_eventID":
			q.ReadIDs = append(q.ReadIDs, readIDOf(v))
		case name == "EQ_action" && v != "ADD" && v != "OBSERVE" && v != "DELETE":
			return errors.New("give ADD, OBSERVE or DELETE")
		}
	}
	test := func(e Event) bool { return slices.Contains(values, field(e)) && field(e) != "" }
	q.tests = append(q.tests, func(e Event, _ epc.EPC) bool { return test(e) })
	if name != "EQ_eventID" {
		q.placeTests = append(q.placeTests, test)
	}
	return nil
}

func (q *Query) addControl(name, value string) (err error) {
	switch name {
	case "orderBy":
		q.Ordered = value == "eventTime" || value == "recordTime"
		if !q.Ordered {
			return errors.New("give eventTime or recordTime")
		}
	case "orderDirection":
		q.Ascending = value == "ASC"
		if !q.Ascending && value != "DESC" {
			return errors.New("give ASC or DESC")
		}
	case "nextPageToken":
		q.PageToken = value
	case "eventCountLimit":
		q.EventCountLimit, err = count(value)
	case "maxEventCount":
		q.MaxEventCount, err = count(value)
	case "perPage":
		q.PerPage, err = count(value)
	}
	return err
}

func count(value string) (int, error) {
	n, err := strconv.ParseInt(value, 10, 32)
	if err != nil || n < 1 {
		return 0, errors.New("give an integer from 1 to 2147483647")
	}
	return int(n), nil
}

func (q *Query) addTime(lower bool, values []string) error {
	t, err := time.Parse(time.RFC3339, values[0])
	if err != nil || len(values) > 1 {
		return errors.New("give one time, such as 2026-03-02T14:00:00Z; in a URL, write + as %2B")
	}
	// No read is this old, and the zero time would mean no bound.
	if t.Unix() < 0 {
		t = time.Unix(0, 0)
	}
	switch {
	case lower && t.After(q.Since):
		q.Since = t
	case !lower && (q.Until.IsZero() || t.Before(q.Until)):
		q.Until = t
	}
	return nil
}

func (q *Query) addEPCs(values []string) error {
	var patterns []epc.Pattern
	exact := map[epc.EPC]bool{}
	for _, v := range values {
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
		for _, e := range id.Encodings() {
			exact[e] = true
		}
	}
	q.EPCs, q.EPCRanges = slices.AppendSeq([]epc.EPC{}, maps.Keys(exact)), nil
	for _, p := range patterns {
		q.EPCRanges = append(q.EPCRanges, p.Ranges()...)
	}
	q.tests = append(q.tests, func(_ Event, e epc.EPC) bool {
		return exact[e] || slices.ContainsFunc(patterns, func(p epc.Pattern) bool { return p.Matches(e) })
	})
	return nil
}
