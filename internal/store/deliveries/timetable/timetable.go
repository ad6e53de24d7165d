// Package timetable reads the QuerySchedule of EPCIS, which says when a subscription runs.
package timetable

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxField is the most bytes in a field. A list of all 60 seconds has 169.
const maxField = 256

// The positions of the fields.
const (
	second = iota
	minute
	hour
	dayOfMonth
	month
	dayOfWeek
)

type field struct {
	name        string
	least, most int
}

var fields = [...]field{
	second: {"second", 0, 59}, minute: {"minute", 0, 59}, hour: {"hour", 0, 23},
	dayOfMonth: {"dayOfMonth", 1, 31}, month: {"month", 1, 12}, dayOfWeek: {"dayOfWeek", 1, 7},
}

// A Timetable is the seconds, in UTC, that match all of its fields. The zero value has none.
type Timetable struct {
	texts  [len(fields)]string // empty for a field that is omitted
	values [len(fields)]uint64 // a bit for each value that matches
}

// New returns the timetable with these fields, by their names in the standard. A field that
// is omitted or empty matches any value, except that second is then 0: the REST binding's
// example of an hour and a minute runs once a day, and not 60 times.
func New(given map[string]string) (Timetable, error) {
	var t Timetable
	for _, name := range slices.Sorted(maps.Keys(given)) {
		i := slices.IndexFunc(fields[:], func(f field) bool { return f.name == name })
		if i < 0 {
			return Timetable{}, fmt.Errorf(
				"%.20q is none of second, minute, hour, dayOfMonth, month and dayOfWeek", name)
		}
		if len(given[name]) > maxField {
			return Timetable{}, fmt.Errorf("%s is longer than %d bytes", name, maxField)
		}
		t.texts[i] = strings.TrimSpace(given[name])
	}
	if t.texts[second] == "" {
		t.texts[second] = "0"
	}
	for i, f := range fields {
		var err error
		if t.values[i], err = f.parse(t.texts[i]); err != nil {
			return Timetable{}, fmt.Errorf("%s: %w", f.name, err)
		}
		t.texts[i] = strings.Join(strings.Fields(t.texts[i]), "")
	}
	if !t.hasDate() {
		return Timetable{}, errors.New("it would never run, since none of its months has such a dayOfMonth")
	}
	return t, nil
}

// Parse reads fields as String writes them, such as "minute=5 hour=1,13".
func Parse(text string) (Timetable, error) {
	given := map[string]string{}
	for pair := range strings.FieldsSeq(text) {
		name, value, _ := strings.Cut(pair, "=")
		if value == "" || given[name] != "" || len(given) == len(fields) {
			return Timetable{}, fmt.Errorf("at %.20q: give each field once, as in 'hour=1,13 minute=5'", pair)
		}
		given[name] = value
	}
	if len(given) == 0 {
		return Timetable{}, errors.New("give at least one field, as in 'hour=1,13 minute=5'")
	}
	return New(given)
}

// parse returns the values of a list.
func (f field) parse(list string) (values uint64, err error) {
	if list == "" {
		list = "*"
	}
	for element := range strings.SplitSeq(list, ",") {
		first, last, step, ok := f.parseElement(strings.TrimSpace(element))
		if !ok {
			return 0, fmt.Errorf("%.20q is neither a number from %d to %d, nor a rising range such as [%[2]d-%[3]d], "+
				"nor a step such as %[2]d/2", element, f.least, f.most)
		}
		for value := first; value <= last; value += step {
			values |= 1 << value
		}
	}
	return values, nil
}

// parseElement reads the standard's 5 and [1-5]. It also reads cron's *, 1-5 and 0/30, the
// last of which is among the binding's examples.
func (f field) parseElement(element string) (first, last, step int, ok bool) {
	ok = true
	number := func(text string, least, most int) int {
		n, err := strconv.ParseUint(text, 10, 8)
		ok = ok && err == nil && least <= int(n) && int(n) <= most
		return int(n)
	}
	span, stride, stepped := strings.Cut(element, "/")
	first, last, step = f.least, f.most, 1
	if stepped {
		step = number(stride, 1, f.most)
	}
	from, to, isRange := strings.Cut(span, "-")
	switch {
	case isRange:
		if strings.HasPrefix(from, "[") && strings.HasSuffix(to, "]") {
			from, to = from[1:], to[:len(to)-1]
		}
		first = number(from, f.least, f.most)
		last = number(to, first, f.most)
	case span != "*":
		first = number(span, f.least, f.most)
		if !stepped {
			last = first
		}
	}
	return first, last, step, ok
}

func (t Timetable) has(position, value int) bool { return t.values[position]>>value&1 == 1 }

// hasDate looks through a leap year. Over the years, each date falls on every day of the week.
func (t Timetable) hasDate() bool {
	for day := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() == 2000; day = day.AddDate(0, 0, 1) {
		if t.has(month, int(day.Month())) && t.has(dayOfMonth, day.Day()) {
			return true
		}
	}
	return false
}

// IsZero reports whether there is no timetable.
func (t Timetable) IsZero() bool { return t == Timetable{} }

// Next returns the first time of the timetable that is later than after, or zero if it has none.
func (t Timetable) Next(after time.Time) time.Time {
	if t.IsZero() {
		return time.Time{}
	}
	at := after.UTC().Truncate(time.Second).Add(time.Second)
	for {
		weekday := (int(at.Weekday())+6)%7 + 1 // Monday is 1, and Sunday 7
		var skip time.Duration
		switch {
		case !t.has(month, int(at.Month())) || !t.has(dayOfMonth, at.Day()) || !t.has(dayOfWeek, weekday):
			skip = 24 * time.Hour
		case !t.has(hour, at.Hour()):
			skip = time.Hour
		case !t.has(minute, at.Minute()):
			skip = time.Minute
		case !t.has(second, at.Second()):
			skip = time.Second
		default:
			return at
		}
		at = at.Truncate(skip).Add(skip)
	}
}

// Fields returns what New makes this timetable of.
func (t Timetable) Fields() map[string]string {
	given := map[string]string{}
	for i, text := range t.texts {
		if text != "" {
			given[fields[i].name] = text
		}
	}
	return given
}

// String is empty for the zero value.
func (t Timetable) String() string {
	var pairs []string
	for i, text := range t.texts {
		if text != "" {
			pairs = append(pairs, fields[i].name+"="+text)
		}
	}
	return strings.Join(pairs, " ")
}
