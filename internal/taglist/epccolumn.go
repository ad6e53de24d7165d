package taglist

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxEPCColumn is the highest number that can be chosen, which is that of a worksheet's last column.
const maxEPCColumn = 16384

const chooseCure = "choose the EPC column"

// ErrChooseColumn marks a refusal that Reader.EPCColumn can cure. The refusal's text ends with that advice.
var ErrChooseColumn = errors.New(chooseCure)

// A columnError says why a table's EPCs were not found.
type columnError string

func (e columnError) Error() string   { return string(e) + chooseCure }
func (e columnError) Unwrap() []error { return []error{ErrChooseColumn, errNoHeader} }

var (
	// doubtfulName matches the plain name of a column that has EPCs in some lists, and TIDs in others.
	doubtfulName = regexp.MustCompile(`^(id|uii|rfid|(rfid)?tags?|` +
		`(tag|rfid|rfidtag|transponder)(ids?|data|code|number|no))$`).MatchString
	// bankName matches that of a column which has more of a tag's memory than the EPC.
	bankName = regexp.MustCompile(`bank|mem|crc|pcepc`).MatchString
)

// CheckEPCColumn says why a text cannot be a Reader's EPCColumn, if it cannot.
func CheckEPCColumn(column string) error {
	number, isNumber := columnNumber(column)
	switch name := plainName(column); {
	case column == "":
	case len(column) > MaxLabel:
		return fmt.Errorf("a name has at most %d bytes", MaxLabel)
	case isNumber && (number < 1 || number > maxEPCColumn):
		return fmt.Errorf("columns are numbered from 1 to %d", maxEPCColumn)
	case name == "":
		return errors.New("that name cannot be looked for: give the column's number, from 1")
	case suggestsSecret(name):
		return errors.New("that is a name for secrets, and EPCs are shown to anyone: rename the column")
	}
	return nil
}

func columnNumber(column string) (_ int, isNumber bool) {
	number, err := strconv.Atoi(strings.TrimSpace(column))
	return number, err == nil
}

// detectChosen finds the table in which the operator has chosen a column.
func (r *Reader) detectChosen(source *lines, head []line) (format, error) {
	separators := separatorsOf(head)
	if number, isNumber := columnNumber(r.EPCColumn); isNumber {
		return r.tableAt(source, outlineTable(head, separators), number-1)
	}
	for i, l := range head {
		if jsonLine.MatchString(l.text) {
			return &jsonLines{reader: r, origin: &source.origin, first: l.number}, nil
		}
		t := newTable(r, source, separators)
		t.chosen = plainName(r.EPCColumn)
		t.zebra = isZebra(head[:i], l)
		if found, err := t.adopt(l); found {
			return t.settle(head[i+1:], err)
		}
	}
	missing := fmt.Sprintf("no column is named %.40q", r.EPCColumn)
	return nil, outlineTable(head, separators).refusal(source.origin, missing)
}

// tableAt returns the table of an outline, with the EPCs at a place.
func (r *Reader) tableAt(source *lines, o outline, place int) (*table, error) {
	if !slices.ContainsFunc(o.rows, func(row record) bool { return filled(row.at(place)) }) {
		return nil, o.refusal(source.origin, fmt.Sprintf("the first rows have nothing in column %d", place+1))
	}
	headings := record{texts: make([]string, max(o.headings.width(), place+1))}
	for i, text := range o.headings.texts {
		headings.texts[o.headings.column(i)] = text
	}
	name := plainName(headings.texts[place])
	if suggestsSecret(name) {
		return nil, columnError(fmt.Sprintf("column %d is named as one of secrets: rename it, or again ", place+1))
	}
	hasName := func(text string) bool { return plainName(text) == name }
	if name == "" || slices.ContainsFunc(slices.Delete(slices.Clone(headings.texts), place, place+1), hasName) {
		headings.texts[place] = numberedColumn(place)
	}
	t := newTable(r, source, anySeparator)
	t.chosen = plainName(headings.texts[place])
	t.header = o.header
	t.separator = o.separator
	_, t.headerSeparator = widestSplit(o.header, o.header.text, anySeparator)
	t.zebra = isZebra(source.ahead, o.header)
	var err error
	t.layout, err = newLayout(headings, t.chosen)
	if err != nil {
		return nil, unreadable(errHeader(o.header, err))
	}
	return t, nil
}

// detectByValues takes the one column whose name and values both suit an EPC, and says so.
// If there is none, its error tells the operator what the file has.
func (r *Reader) detectByValues(source *lines, head []line) (format, error) {
	o := outlineTable(head, separatorsOf(head))
	var sure, unsure []int // the places of columns that cannot be TIDs, and of those that can
	for i, cell := range o.headings.texts[:min(len(o.headings.texts), maxHeadings)] {
		name, place := plainName(cell), o.headings.column(i)
		saysEPC := mentionsEPC(name) && !bankName(name)
		if !saysEPC && !doubtfulName(name) {
			continue
		}
		switch values := sampleColumn(o.rows, place); {
		case !values.mayBeEPCs():
		case saysEPC, !values.mayBeTIDs(), o.hasOtherTIDs(place):
			sure = append(sure, place)
		default:
			unsure = append(unsure, place)
		}
	}
	switch {
	case len(sure) == 1:
		return r.guess(source, o, sure[0])
	case len(sure) == 0 && len(unsure) == 1:
		return nil, columnError(fmt.Sprintf("line %d: the column %q may have TIDs or EPCs: its first values all "+
			"start with E2 or E0, as TIDs do, and the EPCs of many new tags. If they are EPCs, name it epc, or ",
			o.header.number, o.heading(source.origin, unsure[0])))
	case o.header.number == 0 && o.candidates(source.origin) == nil:
		return nil, errNoHeader
	}
	return nil, o.refusal(source.origin, "no column is named epc")
}

func (r *Reader) guess(source *lines, o outline, place int) (format, error) {
	t, err := r.tableAt(source, o, place)
	if err != nil {
		// The sheet may be any other of a workbook, so its fault must not stop the search.
		return nil, o.refusal(source.origin, "no column is named epc")
	}
	t.guessed = true
	why := "not all of its values start with E2 or E0, as TIDs would"
	switch {
	case mentionsEPC(t.chosen):
		why = "its name and its values suit them"
	case o.hasOtherTIDs(place):
		why = "the TIDs are in another column"
	}
	r.remark(fmt.Sprintf("The column %q was taken for the EPCs, since %s.", t.epcHeading(), why))
	return t, nil
}
