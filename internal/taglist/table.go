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
	source     *lines
	separators string // those that a header may have

	header    line
	separator byte
	*layout
	// tentative says that the header may yet prove to be a comment or a title.
	tentative bool

	// The last row, as it is written, and where it ends in the input.
	record record
	end    int
}

// adopt takes a line as the header, if it names the EPC's column.
func (t *table) adopt(l line) (found bool, _ error) {
	if !mayNameEPC(l.text) {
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
		columns, err := newLayout(header)
		switch {
		case err == nil:
			widest = header.width()
			t.header = l
			t.separator = separator
			t.layout = columns
			t.tentative = marked || !slices.ContainsFunc(header.from(1), filled)
		case !errors.Is(err, errNoEPCColumn):
			return true, fmt.Errorf("%w: line %d: the header %w", ErrFormat, l.number, err)
		}
	}
	return widest > 0, nil
}

func filled(cell string) bool { return unquote(cell) != "" }

func (t *table) row(l line) (Row, error) {
	switch {
	case l.number < t.header.number:
		return title(l)
	case l.number == t.header.number:
		return Row{}, errNoRow
	case l.comment() && (l.text[0] != '"' || t.places[columnEPC] == 0):
		return Row{}, t.comment(l)
	}
	if err := t.readRecord(l); err != nil {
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
	return row, nil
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

// readRecord splits a row, which within quotes goes on over the next lines.
func (t *table) readRecord(first line) error {
	last := first
	texts, err := split(t.record.texts[:0], first.text, t.separator)
	if errors.Is(err, errOpenQuote) {
		var text string
		text, last, err = t.readQuoted(first)
		if err != nil {
			return err
		}
		texts, err = split(texts[:0], text, t.separator)
	}
	if err != nil && last.number > first.number {
		// The quote may have swallowed good rows, which no skipping must lose.
		return fmt.Errorf("%w: line %d: %w", ErrFormat, first.number, errOpenQuote)
	}
	t.record = first.record(texts, t.separator)
	t.end = last.offset + len(last.text)
	return err
}

// readQuoted joins a line that leaves a quote open with those after it, until no
// quote is open or the list ends. It looks at each line once.
func (t *table) readQuoted(first line) (text string, last line, _ error) {
	joined := []byte(first.text)
	last = first
	for {
		more, err := t.source.next()
		if err != nil {
			break
		}
		last = more
		joined = append(joined, '\n')
		joined = append(joined, more.text...)
		if len(joined) > maxRowSize {
			return "", last, fmt.Errorf("%w: the row after line %d is longer than %d bytes: is a quote left open?",
				ErrFormat, first.number-1, maxRowSize)
		}
		if t.looksLikeARow(more) {
			return "", last, fmt.Errorf("%w: line %d: %w, and would hide the tag on line %d",
				ErrFormat, first.number, errOpenQuote, more.number)
		}
		// The line starts within quotes, as if it had one before it.
		_, err = split(nil, `"`+more.text, t.separator)
		if !errors.Is(err, errOpenQuote) {
			break
		}
	}
	return string(joined), last, nil
}

// looksLikeARow reports whether a line within quotes has an EPC where a row would.
func (t *table) looksLikeARow(l line) bool {
	texts := strings.Split(l.text, string(t.separator))
	return len(texts) == t.width && len(texts) > 1 && startsWithTagData(texts[t.places[columnEPC]])
}

func (t *table) parse(number int64) (Row, error) {
	if slices.ContainsFunc(t.record.from(t.width), filled) {
		return Row{}, fmt.Errorf("the row has %d cells and the header %d: put quotes round a cell that holds %q",
			t.record.width(), t.width, t.separator)
	}
	c, others, err := t.pick(t.cell)
	if err != nil {
		return Row{}, err
	}
	c[columnLabel] = csvtext.Unescape(c[columnLabel])
	row, err := c.row(number)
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
	other := table{source: t.source, separators: t.separators}
	found, err := other.adopt(l)
	switch {
	case !found:
		return cause
	case err != nil:
		return err
	case t.tentative:
		*t = other
		return errNoRow
	case other.separator == t.separator && other.equal(t.layout):
		return errNoRow
	case other.epcName == epcNames[0], other.places[columnEPC] == t.places[columnEPC]:
		return fmt.Errorf("%w: line %d is a second header, with other columns: import each part by itself",
			ErrFormat, l.number)
	}
	return cause
}
