package taglist

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/internal/taglist/csvtext"
)

// A table has cells between separators, under a header that names the columns.
type table struct {
	recordReader
	reader     *Reader
	separators string // those that a header may have
	chosen     string // the plain name of the EPC's column, if the header alone does not decide it
	guessed    bool   // that choice is not the operator's, and the name is none of epcNames
	zebra      bool   // the table is an export of Zebra's handheld apps

	header          line // numbered 0 if there is none
	headerSeparator byte // which the rows need not share
	*layout
	// tentative says that the header may yet prove to be a comment or a title.
	tentative bool
	hasRows   bool
}

func newTable(reader *Reader, source *lines, separators string) *table {
	return &table{recordReader: recordReader{source: source, subject: "tag"}, reader: reader, separators: separators}
}

// adopt takes a line as the header, if it names the EPC's column.
func (t *table) adopt(l line) (found bool, _ error) {
	if !mayNameEPC(l.text, t.chosen) {
		return false, nil
	}
	text, marked := uncomment(l.text)
	widest := 0
	for _, separator := range []byte(t.separators) {
		texts, err := split(nil, text, separator)
		header := l.record(texts, separator)
		if err != nil || header.width() <= widest || slices.ContainsFunc(texts, startsWithTagData) {
			continue
		}
		columns, err := newLayout(header, t.chosen)
		switch {
		case err == nil:
			widest = header.width()
			t.header = l
			t.separator = separator
			t.headerSeparator = separator
			t.layout = columns
			t.tentative = marked || !slices.ContainsFunc(header.from(1), filled)
		case !errors.Is(err, errNoEPCColumn):
			return true, errHeader(l, err)
		}
	}
	return widest > 0, nil
}

func errHeader(l line, fault error) error {
	return fmt.Errorf("%w: line %d: the header %w", ErrFormat, l.number, fault)
}

func filled(cell string) bool { return unquote(cell) != "" }

func (t *table) row(l line) (Row, error) {
	switch {
	case l.number < t.header.number:
		return title(l)
	case l.number == t.header.number:
		return Row{}, errNoRow
	case t.zebra && zebraSummary.MatchString(l.text):
		return Row{}, errNoRow
	case l.comment() && (l.text[0] != '"' || t.places[columnEPC] == 0):
		return Row{}, t.comment(l)
	}
	if err := t.readRecord(l, t.looksLikeARow); err != nil {
		return Row{}, err
	}
	row, err := t.parse(l.number)
	if errors.Is(err, ErrFormat) {
		return Row{}, err
	}
	if err != nil {
		return Row{}, t.explain(l, err)
	}
	t.tentative = false
	t.noteIgnored()
	return row, nil
}

// noteIgnored tells the reader which cells of the last row played no part.
func (t *table) noteIgnored() {
	if !t.hasRows {
		t.hasRows = true
		t.reader.ignoreRest(t.layout, t.source.origin)
	}
	if len(t.named) == t.width && t.record.width() <= t.width {
		return
	}
	for i, cell := range t.record.texts {
		place := t.record.column(i)
		_, isNamed := slices.BinarySearchFunc(t.named, place, func(c namedColumn, p int) int { return c.place - p })
		if !isNamed && len(t.reader.unread) < maxHeadings && filled(cell) {
			t.reader.ignore(unreadColumn{heading: numberedColumn(place)})
		}
	}
}

// takesAnyWidth says that a row may have cells which the header has not. Zebra's apps
// write such cells. A label is cut short by a stray separator, so it rules them out.
func (t *table) takesAnyWidth() bool {
	return t.header.number == 0 || t.zebra && t.places[columnLabel] < 0
}

// comment passes over a comment, unless its mark may be the start of a cell.
func (t *table) comment(l line) error {
	texts, _ := split(nil, l.text, t.separator)
	if place := t.places[columnEPC]; place > 0 {
		cell := l.record(texts, t.separator).at(place)
		if _, err := parseEPC(unquote(cell)); err == nil || startsWithTagData(cell) {
			return errors.New("the line starts like a comment, but has an EPC: " +
				"delete it, put its first cell in quotes, or make epc the first column")
		}
	}
	return errNoRow
}

// looksLikeARow reports whether a line within quotes has an EPC where a row would.
func (t *table) looksLikeARow(l line) bool {
	texts := strings.Split(l.text, string(t.separator))
	return len(texts) == t.width && len(texts) > 1 && startsWithTagData(texts[t.places[columnEPC]])
}

func (t *table) parse(number int64) (Row, error) {
	if err := t.checkWidth(t.width); err != nil && !t.takesAnyWidth() {
		return Row{}, err
	}
	c, others, err := t.pick(t.cell)
	if err != nil {
		return Row{}, err
	}
	c[columnLabel] = csvtext.Unescape(c[columnLabel])
	if t.zebra {
		c[columnEPC], err = t.zebraEPC(c[columnEPC])
		if err != nil {
			return Row{}, err
		}
	}
	row, err := t.reader.row(&c, number)
	row.Columns = others
	return row, err
}

// cell decodes a cell of the last row.
func (t *table) cell(name string, place int) (string, error) {
	if name != columnNames[columnLabel] {
		return cellText(&t.source.origin, name, unquote(t.record.at(place)))
	}
	text, err := t.record.label(place)
	if err != nil {
		return "", err
	}
	return cellText(&t.source.origin, name, text)
}

// explain looks again at a line that is no row, and may be another header.
func (t *table) explain(l line, cause error) error {
	if l.comment() && errors.Is(t.comment(l), errNoRow) && !tagData.MatchString(l.text) {
		return errNoRow
	}
	other := newTable(t.reader, t.source, t.separators)
	other.chosen = t.chosen
	other.zebra = t.zebra
	found, err := other.adopt(l)
	switch {
	case !found:
		return t.blameSeparator(l, cause)
	case err != nil:
		return err
	case t.tentative:
		*t = *other
		t.fitSeparator(t.source.ahead)
		return errNoRow
	case other.headerSeparator == t.headerSeparator && other.equal(t.layout):
		return errNoRow
	case t.chosen != "", other.epcName == epcNames[0], other.places[columnEPC] == t.places[columnEPC]:
		return errSecondHeader(l.number)
	}
	return cause
}

// blameSeparator gives the likelier cause if a bad row has an EPC in its column only with another separator.
func (t *table) blameSeparator(l line, cause error) error {
	hasEPC := func(separator byte) bool { return t.fit([]line{l}, separator) > 0 }
	if t.width < 2 || t.source.origin == originWorkbook || hasEPC(t.separator) {
		return cause
	}
	for _, separator := range []byte(anySeparator) {
		if hasEPC(separator) && strings.ContainsRune(l.text, rune(separator)) {
			return fmt.Errorf("the row has %q between its cells, and the list %q: use the same in every row",
				separator, t.separator)
		}
	}
	return cause
}

func errSecondHeader(number int64) error {
	return fmt.Errorf("%w: line %d is a second header, with other columns: import each part by itself",
		ErrFormat, number)
}
