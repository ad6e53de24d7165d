package taglist

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// An outline is the shape of a table whose header, if it has one, names no column as the EPC's.
type outline struct {
	header    line // numbered 0 if there is none
	headings  record
	separator byte // of the rows
	below     []line
	rows      []record
}

// outlineTable takes the first line with tag data for a row, and the line above it for the header.
func outlineTable(head []line, separators string) (o outline) {
	first := slices.IndexFunc(head, func(l line) bool { return !l.comment() && holdsTagData(l.text) })
	if first < 0 {
		return outlineText(head, separators)
	}
	firstRow, separator := widestSplit(head[first], head[first].text, separators)
	o = outline{separator: separator, below: head}
	for i, l := range slices.Backward(head[:first]) {
		headings, isHeader := asHeader(l, separators)
		if isHeader && 2*headings.width() > firstRow.width() {
			o.header = l
			o.headings = headings
			o.below = head[i+1:]
			break
		}
	}
	o.rows = splitRows(o.below, o.separator)
	return o
}

// outlineText outlines a table without tag data, whose header can only be its first line with several cells.
func outlineText(head []line, separators string) outline {
	for i, l := range head {
		row, separator := widestSplit(l, l.text, separators)
		isTitle := separatorLine.MatchString(l.text) || zebraSummary.MatchString(l.text)
		if l.blank() || l.comment() || row.width() < 2 || isTitle {
			continue
		}
		o := outline{separator: separator, below: head}
		if headings, isHeader := asHeader(l, separators); isHeader {
			o = outline{header: l, headings: headings, separator: separator, below: head[i+1:]}
		}
		o.rows = splitRows(o.below, separator)
		return o
	}
	return outline{separator: separators[0]}
}

// asHeader splits a line, and reports whether its cells are names and not values.
func asHeader(l line, separators string) (_ record, isHeader bool) {
	text, _ := uncomment(l.text)
	headings, _ := widestSplit(l, text, separators)
	isValue := func(cell string) bool {
		cell = unquote(cell)
		return len(cell) > 1 && allHex(cell) || cell != "" && isDecimal(cell)
	}
	isName := func(cell string) bool { return plainName(cell) != "" || strings.EqualFold(unquote(cell), "hex") }
	// Beside such a name, "CC" or "2026" is a name too.
	namesTags := func(cell string) bool { return doubtfulName(plainName(cell)) || mentionsEPC(plainName(cell)) }
	switch {
	case separatorLine.MatchString(l.text), slices.ContainsFunc(headings.texts, startsWithTagData):
		return headings, false
	case slices.ContainsFunc(headings.texts, namesTags):
		return headings, true
	}
	return headings, slices.ContainsFunc(headings.texts, isName) && !slices.ContainsFunc(headings.texts, isValue)
}

// widestSplit splits the text of a line at the separator that gives the most cells.
func widestSplit(l line, text, separators string) (widest record, separator byte) {
	separator = separators[0]
	for _, candidate := range []byte(separators) {
		texts, err := split(nil, text, candidate)
		if errors.Is(err, errOpenQuote) { // the last cell goes on in the next line
			texts, err = append(texts, ""), nil
		}
		if cells := l.record(texts, candidate); err == nil && cells.width() > widest.width() {
			widest = cells
			separator = candidate
		}
	}
	return widest, separator
}

// hasOtherTIDs reports whether a column named TID has TIDs, and others than the values at a place.
func (o outline) hasOtherTIDs(place int) bool {
	i := slices.IndexFunc(o.headings.texts, func(cell string) bool { return plainName(cell) == "tid" })
	if i < 0 {
		return false
	}
	tid := o.headings.column(i)
	differs := func(row record) bool {
		return filled(row.at(tid)) && !strings.EqualFold(unquote(row.at(tid)), unquote(row.at(place)))
	}
	return sampleColumn(o.rows, tid).mayBeTIDs() && slices.ContainsFunc(o.rows, differs)
}

func (o outline) heading(from origin, place int) string {
	return showHeading(from, o.headings.at(place), place)
}

// candidates describes the columns whose values could be EPCs.
func (o outline) candidates(from origin) (found []string) {
	for place := range maxHeadings {
		switch values := sampleColumn(o.rows, place); {
		case suggestsSecret(plainName(o.headings.at(place))):
		case values.mayBeTIDs():
			found = append(found, o.heading(from, place)+" (or TIDs, since all start with E2 or E0)")
		case values.mayBeEPCs():
			found = append(found, o.heading(from, place))
		}
	}
	return found
}

// refusal adds to a fault which columns were seen, and which of them could be the right one.
func (o outline) refusal(from origin, fault string) error {
	text, cure := fault+": the list has no header.", " Add one that names a column epc, or by its number "
	if o.header.number > 0 {
		text = fmt.Sprintf("%s: line %d has %s.", fault, o.header.number, listHeadings(from, o.headings))
		cure = " Name the right one epc, or "
	}
	if found := o.candidates(from); found != nil {
		text += " There may be EPCs in " + strings.Join(found, " and in ") + "."
	}
	return columnError(text + cure)
}

// listHeadings names the first columns of a header.
func listHeadings(from origin, header record) string {
	var names []string
	for i, cell := range header.texts {
		if filled(cell) && len(names) < maxHeadings {
			names = append(names, strconv.Quote(showHeading(from, cell, header.column(i))))
		}
	}
	return strings.Join(names, ", ")
}
