package taglist

import (
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

const (
	// maxSampleCell is longer than any EPC in any spelling that a tool writes.
	maxSampleCell = 512
	// separatorSample is how many lines below a header decide the rows' separator.
	separatorSample = 20
)

// A sample sums up a column's first values.
type sample struct {
	filled int // cells that hold anything
	epcs   int // of those, the ones that could be an EPC of the usual kind
	tids   int // of those, the ones that could as well be a TID
}

func (s sample) mayBeEPCs() bool { return 2*s.epcs > s.filled }
func (s sample) mayBeTIDs() bool { return s.mayBeEPCs() && s.tids == s.epcs }

// splitRows returns the cells of the rows among some lines. Within quotes, a row goes on over the next lines.
func splitRows(lines []line, separator byte) (rows []record) {
	open := ""
	for _, l := range lines {
		if open == "" && (l.blank() || l.comment()) {
			continue
		}
		text := open + l.text
		open = ""
		texts, err := split(nil, text, separator)
		if errors.Is(err, errOpenQuote) && len(text) < maxRowSize {
			open = text + "\n"
		}
		if err == nil {
			rows = append(rows, l.record(texts, separator))
		}
	}
	return rows
}

func sampleColumn(rows []record, place int) (s sample) {
	for _, row := range rows {
		if !filled(row.at(place)) {
			continue
		}
		s.filled++
		bits, isEPC := cellBits(row.at(place))
		// A tag holds whole words. A time in microseconds has the size of a short EPC.
		isTime := len(bits) == fullSize && isDecimal(unquote(row.at(place)))
		if !isEPC || bits != nil && (len(bits) < fullSize || len(bits)%2 != 0 || isTime) {
			continue
		}
		s.epcs++
		// ISO/IEC 15963 starts a TID with its class: E2 for GS1's chips, and E0 for those of ISO/IEC 7816-6.
		if bits != nil && (bits[0] == 0xE2 || bits[0] == 0xE0) {
			s.tids++
		}
	}
	return s
}

// cellBits reports whether a cell can be read as an EPC. Its bits are nil if the cell leaves some open.
func cellBits(cell string) (bits []byte, isEPC bool) {
	if len(cell) > maxSampleCell {
		return nil, false
	}
	id, err := parseEPC(unwrapBytes(unquote(cell)))
	if err != nil {
		return nil, false
	}
	exact, err := id.EPC()
	if err != nil {
		return nil, errors.Is(err, epc.ErrBitsOpen)
	}
	return exact.Bytes(), true
}

// settle completes a table from the lines below its header. It takes the error of adopt.
func (t *table) settle(below []line, err error) (format, error) {
	if errors.Is(err, ErrFormat) {
		return nil, unreadable(err)
	}
	t.fitSeparator(below)
	t.passOverBank(below)
	if t.chosen == "" && t.epcName == "tag" && t.sampleEPCs(below).mayBeTIDs() {
		t.reader.remark(fmt.Sprintf("The column %q was taken for the EPCs by its name, but its first values "+
			"all start with E2 or E0, as TIDs do. So do the EPCs of many new tags: check which these are.",
			t.epcHeading()))
	}
	return t, nil
}

func (t *table) sampleEPCs(below []line) sample {
	return sampleColumn(splitRows(below, t.separator), t.places[columnEPC])
}

func (t *table) epcHeading() string {
	place := t.places[columnEPC]
	return showHeading(t.source.origin, t.headings.at(place), place)
}

// fitSeparator gives the rows another separator than the header's, if they plainly have one.
// Impinj's ItemTest always writes commas in its header, and in its rows what the locale has.
func (t *table) fitSeparator(below []line) {
	if t.width < 2 || t.source.origin == originWorkbook {
		return
	}
	below = below[:min(len(below), separatorSample)]
	best := t.fit(below, t.separator)
	for _, separator := range []byte(t.separators) {
		if fit := t.fit(below, separator); fit > best {
			best = fit
			t.separator = separator
		}
	}
}

// fit counts the rows in which a separator puts an EPC in its column. A short one counts only
// in a row of the header's width, since the digits after a decimal comma are hex too.
func (t *table) fit(below []line, separator byte) (count int) {
	for _, row := range splitRows(below, separator) {
		cell := row.at(t.places[columnEPC])
		_, isEPC := cellBits(cell)
		isSplit := separator == t.headerSeparator || len(row.texts) > 1
		if isEPC && isSplit && (row.width() == t.width || startsWithTagData(cell)) {
			count++
		}
	}
	return count
}
