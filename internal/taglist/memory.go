package taglist

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/hip-portal/hip-portal/internal/taglist/durable"
)

// SetMemory replaces the memory cell of some rows of a CSV file, and keeps every
// other cell and each row's line. A crash leaves the old file or the new one.
// The rows are given by line, with their EPC as a check that the file is unchanged.
// It refuses a format that it cannot preserve, even if there are no rows to set.
func SetMemory(path string, rows map[int64]Row) error {
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	text, err := withMemory(old, rows)
	if err != nil {
		return err
	}
	return durable.WriteFile(path, text)
}

var (
	errChanged = errors.New("the file has been changed by someone else")
	errMisfit  = errors.New("the rows do not match the header, so the list cannot be written back: " +
		"give them the same separator and columns")
	errReadOnly = errors.New("only CSV or TSV with a header, in UTF-8 or Windows-1252, can be written back: " +
		"save the list as CSV in UTF-8")
)

func withMemory(old []byte, rows map[int64]Row) ([]byte, error) {
	source, err := open(bytes.NewReader(old), tagList(""))
	if err != nil {
		return nil, err
	}
	list, err := new(Reader).detect(source)
	if err != nil {
		return nil, err
	}
	t, isTable := list.(*table)
	if !isTable || source.origin == originWide || source.origin == originWorkbook {
		return nil, errReadOnly
	}
	w := &rewriter{table: t, old: old, rows: rows}
	for err == nil {
		_, err = next(source, w)
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	if w.found != len(rows) {
		return nil, errChanged
	}
	return append(w.out, old[w.copied:]...), nil
}

// A rewriter copies a table while it is read, and changes only memory cells.
type rewriter struct {
	table    *table
	rows     map[int64]Row
	old, out []byte
	copied   int // of old
	found    int
}

func (w *rewriter) row(l line) (Row, error) {
	t := w.table
	header := t.header.number
	row, err := t.row(l)
	if t.header.number != header { // what was taken for the header was a title, and is not changed
		w.out = nil
		w.copied = 0
	}
	if t.separator != t.headerSeparator || err == nil && t.checkWidth(t.width) != nil {
		return row, errMisfit
	}
	place, separator := t.places[columnMemory], string(t.separator)
	if place < 0 {
		place = t.width
		if l.number >= t.header.number && l.text == t.header.text {
			w.replace(l.offset+len(l.text), l.offset+len(l.text), separator+columnNames[columnMemory])
		} else if errors.Is(err, errNoRow) && l.number > t.header.number && !l.comment() {
			return row, errors.New("the header is repeated in another spelling: delete this line")
		}
	}
	changed, wanted := w.rows[l.number]
	if err != nil || !wanted || row.EPC != changed.EPC {
		return row, err
	}
	record, err := split(nil, string(w.old[l.offset:t.end]), t.separator)
	record = append(record, make([]string, max(place+1-len(record), 0))...)
	record[place] = hexCell(changed.Memory)
	w.replace(l.offset, t.end, strings.Join(record, separator))
	w.found++
	return row, err
}

// replace copies the old text up to start, and puts text in place of what runs to end.
func (w *rewriter) replace(start, end int, text string) {
	w.out = append(w.out, w.old[w.copied:start]...)
	w.out = append(w.out, text...)
	w.copied = end
}
