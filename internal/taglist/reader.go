package taglist

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxHeadings is how many columns a message names.
	maxHeadings = 50
	// maxHeading is how many characters it gives of each name.
	maxHeading = 40
)

// A Reader reads one list of tags, and keeps what the operator should be told about it.
// That takes the same memory however long the list is.
type Reader struct {
	// EPCColumn, unless empty, says where the EPCs are: a column's name, or its number from 1.
	EPCColumn string

	remarks []string // on how the list was understood
	unread  []unreadColumn
	damage  damageWatch
}

// An unreadColumn is one that most transforms, or all, have no use for.
type unreadColumn struct {
	heading string
	readAs  string // its key in Row.Columns, if some transform reads it
}

// Read yields the rows of a list, for a caller that has nobody to tell of what a Reader notices.
func Read(input io.Reader) iter.Seq2[Row, error] { return new(Reader).Rows(input) }

// Rows yields the rows of a list, whose format it tells from the content. Text
// is streamed. A workbook is held in memory, packed, and its rows are streamed.
// After a *RowError it goes on. Any other error is the last thing yielded.
func (r *Reader) Rows(input io.Reader) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		if err := r.read(input, yield); err != nil {
			yield(Row{}, err)
		}
	}
}

// read returns the error that ends a list early.
func (r *Reader) read(input io.Reader, yield func(Row, error) bool) error {
	if err := CheckEPCColumn(r.EPCColumn); err != nil {
		return err
	}
	source, err := open(input, tagList(r.EPCColumn))
	if err != nil {
		return err
	}
	list, err := r.detect(source)
	if err != nil {
		return err
	}
	for {
		row, err := next(source, list)
		_, isBadRow := errors.AsType[*RowError](err)
		switch {
		case errors.Is(err, io.EOF):
			r.damage.finish()
			return checkEnd(list)
		case errors.Is(err, ErrFormat):
			return unreadable(err)
		case err != nil && !isBadRow:
			return err
		}
		if !yield(row, err) {
			return nil
		}
	}
}

// checkEnd refuses a log without a tag, which would otherwise pass for an empty list.
func checkEnd(list format) error {
	if log, isLog := list.(*readerLog); isLog && !log.hasTags {
		return errEmptyLog
	}
	return nil
}

// row interprets the cells of a line, and looks for damage to its EPC.
func (r *Reader) row(c *cells, line int64) (Row, error) {
	c[columnEPC] = unwrapBytes(c[columnEPC])
	c[columnLabel] = oneLine(c[columnLabel])
	row, err := c.row(line)
	if err != nil {
		return row, blameBarcode(c[columnEPC], err)
	}
	r.damage.see(row, c[columnEPC])
	return row, nil
}

// Warnings returns, once the rows are read, what was assumed and which values may be damaged.
func (r *Reader) Warnings() []string { return slices.Concat(r.remarks, r.damage.warnings()) }

// remark keeps a warning, once. Its text must not vary from row to row.
func (r *Reader) remark(text string) {
	if !slices.Contains(r.remarks, text) {
		r.remarks = append(r.remarks, text)
	}
}

// Ignored returns the headings of the first 50 columns that played no part. The caller
// says which keys of Row.Columns it has used.
func (r *Reader) Ignored(used map[string]bool) (headings []string) {
	for _, column := range r.unread {
		if !used[column.readAs] {
			headings = append(headings, column.heading)
		}
	}
	return headings
}

func (r *Reader) ignore(column unreadColumn) {
	if len(r.unread) < maxHeadings && !slices.Contains(r.unread, column) {
		r.unread = append(r.unread, column)
	}
}

// ignoreRest notes the named columns of a layout that are not among those of every list.
func (r *Reader) ignoreRest(l *layout, from origin) {
	for _, column := range l.named {
		if slices.Contains(l.places[:], column.place) || len(r.unread) == maxHeadings {
			continue
		}
		unread := unreadColumn{heading: showHeading(from, l.headings.at(column.place), column.place)}
		for _, other := range l.others {
			if other.place == column.place {
				unread.readAs = other.name
			}
		}
		r.ignore(unread)
	}
}

// showHeading returns a header's cell as a message may give it. One that cannot be
// shown, or that looks like data and so may be a secret, goes by its number.
func showHeading(from origin, cell string, place int) string {
	text, err := from.decode(unquote(cell))
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	text = strings.Trim(strings.Join(words, " "), anySeparator)
	if err != nil || text == "" || tagData.MatchString(text) {
		return numberedColumn(place)
	}
	return fmt.Sprintf("%.*s", maxHeading, text)
}

func numberedColumn(place int) string { return fmt.Sprint("column ", place+1) }
