package taglist

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/hip-portal/hip-portal/internal/catalog"
)

// epcNames are what the EPC's column may be called, the best first. "Tag ID" is
// not among them, since it is as often the TID: its values must tell.
var epcNames = []string{
	"epc", "epcid", "epccode", "epcvalue", "epcnumber", "tagepc",
	"tag", "taguri", "epcuri", "uri", "digitallink",
}

var errNoEPCColumn = errors.New("has no epc")

// A layout is where the header has put the columns.
type layout struct {
	headings record
	width    int
	named    []namedColumn    // all that have a name
	epcName  string           // one of epcNames, unless it was chosen
	places   [columnCount]int // -1 if there is no such column
	others   []namedColumn    // those that single transforms read
}

type namedColumn struct {
	name  string
	place int
}

// plainName makes one name of "Secret (hex)", "secret_hex" and "SECRET".
func plainName(cell string) string {
	return strings.TrimSuffix(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, cell), "hex")
}

// mayNameEPC is a quick test that every header passes. It spares most other
// lines from being split in each way that a header could be.
func mayNameEPC(text, chosen string) bool {
	letters := plainName(text)
	if chosen != "" {
		return strings.Contains(letters, chosen)
	}
	return slices.ContainsFunc(epcNames, func(name string) bool { return strings.Contains(letters, name) })
}

// newLayout reads a header. The EPCs are in the column with the chosen plain name
// or, if that is empty, with the best of epcNames.
func newLayout(header record, chosen string) (*layout, error) {
	l := &layout{headings: header, width: header.width(), epcName: chosen}
	for i, cell := range header.texts {
		if name := plainName(cell); name != "" {
			l.named = append(l.named, namedColumn{name, header.column(i)})
		}
	}
	if err := l.findEPC(); err != nil {
		return nil, err
	}
	wanted := slices.Concat(columnNames[:], catalog.Columns())
	wanted[columnEPC] = l.epcName
	for column, name := range wanted {
		places := l.placesOf(plainName(name))
		switch {
		case column == columnEPC:
			places = l.placesOf(l.epcName)
		case column < columnCount && name == l.epcName:
			places = nil // a column such as "label" was chosen for the EPC
		}
		switch {
		case len(places) > 1:
			return nil, fmt.Errorf("has two columns named %s", name)
		case column < columnCount && places == nil:
			l.places[column] = -1
		case column < columnCount:
			l.places[column] = places[0]
		case places != nil:
			l.others = append(l.others, namedColumn{name, places[0]})
		}
	}
	// To ignore such a column would make each tag's EPC its secret.
	if place := l.first(suggestsSecret); place >= 0 && l.places[columnSecret] < 0 {
		return nil, fmt.Errorf("may have secrets in column %d: name it secret if so, and something else if not",
			place+1)
	}
	return l, nil
}

// findEPC sets epcName, or checks the one that was chosen.
func (l *layout) findEPC() error {
	if l.epcName != "" {
		if l.placesOf(l.epcName) == nil {
			return errNoEPCColumn
		}
		return nil
	}
	best := slices.IndexFunc(epcNames, func(name string) bool { return len(l.placesOf(name)) > 0 })
	if best < 0 {
		return errNoEPCColumn
	}
	l.epcName = epcNames[best]
	if place := l.first(mentionsEPC); place >= 0 && !mentionsEPC(l.epcName) {
		return fmt.Errorf("may have the EPCs in column %d or in the one named %s: name the right one epc, or %w",
			place+1, l.epcName, ErrChooseColumn)
	}
	return nil
}

func (l *layout) placesOf(name string) (places []int) {
	for _, column := range l.named {
		if column.name == name {
			places = append(places, column.place)
		}
	}
	return places
}

// first returns the place of the first column whose name matches, or -1.
func (l *layout) first(matches func(name string) bool) int {
	for _, column := range l.named {
		if matches(column.name) {
			return column.place
		}
	}
	return -1
}

func (l *layout) equal(other *layout) bool {
	return l.width == other.width && slices.Equal(l.named, other.named)
}

func mentionsEPC(name string) bool { return strings.Contains(name, "epc") }

// suggestsSecret reports whether a column's plain name sounds as if it held secrets.
var suggestsSecret = regexp.MustCompile(`secret|^psk$|` +
	`^(tag|door|hmac|mac|aes\d*|auth\w*|(pre)?shared|private|crypto|encryption)?key$`).MatchString

// A cellSource returns the text at a place in a row. It names the column in its errors.
type cellSource func(name string, place int) (string, error)

// pick collects a row's cells, and those that only single transforms read.
func (l *layout) pick(cell cellSource) (c cells, others map[string]string, err error) {
	for column, place := range l.places {
		if place < 0 {
			continue
		}
		c[column], err = cell(columnNames[column], place)
		if err != nil {
			return c, nil, err
		}
	}
	for _, other := range l.others {
		text, err := cell(other.name, other.place)
		if err != nil {
			return c, nil, err
		}
		if text == "" {
			continue
		}
		if others == nil {
			others = map[string]string{}
		}
		others[other.name] = text
	}
	return c, others, nil
}
