package taglist

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// ErrFormat means that the input as a whole is no list of the kind that was asked for.
var ErrFormat = errors.New("not a tag list")

// An otherListError is an ErrFormat that starts with other words.
type otherListError struct {
	start string // which replaces the text of ErrFormat
	cause error
}

func (e otherListError) Unwrap() error { return e.cause }
func (e otherListError) Error() string {
	return e.start + strings.TrimPrefix(e.cause.Error(), ErrFormat.Error())
}

func errTooMany(limit int, what string) error {
	return fmt.Errorf("%w: it has more than %d %s: import it in parts", ErrFormat, limit, what)
}

// unreadable rewords an ErrFormat for a file that plainly is a tag list, and has a fault.
func unreadable(err error) error { return otherListError{"the list cannot be read", err} }

// A format makes a row of a line that is not blank.
type format interface {
	// row fails with errNoRow for a title, a comment or a header.
	row(line) (Row, error)
}

var errNoRow = errors.New("the line holds no tag")

// next returns the next row, a *RowError, or an error that ends the list.
func next(source *lines, list format) (Row, error) {
	for {
		l, err := source.next()
		if err != nil {
			return Row{}, err
		}
		if l.blank() {
			continue
		}
		row, err := list.row(l)
		switch {
		case err == nil:
			return row, nil
		case source.err != nil && !errors.Is(source.err, io.EOF):
			return Row{}, source.err
		case errors.Is(err, ErrFormat):
			return Row{}, err
		case !errors.Is(err, errNoRow):
			return Row{}, &RowError{l.number, err}
		}
	}
}

// foreignFormats are told by their first bytes.
var foreignFormats = map[string]string{
	"\xD0\xCF\x11\xE0": "it is an xls workbook, or has a password: save it as xlsx without one, or as CSV",
	"\x1F\x8B":         "it is compressed: unpack it first",
	"%PDF-":            "it is a PDF document: ask for the list as CSV or xlsx",
}

const xmlStart = "<?xml"

var errXML = fmt.Errorf("%w: it is XML: save it as CSV or xlsx", ErrFormat)

// A listKind tells the sheet that holds a list from the other sheets of a workbook.
type listKind struct {
	holds    string             // such as "tags"
	check    func(*lines) error // looks at a sheet's first lines, and leaves them to be read
	noHeader error              // what check says of a sheet that holds something else
	merges   bool               // the sheet's merged cells are wanted
	readsXML bool               // a text that starts as XML may be such a list
}

// errGuessed is what a check says of a sheet that is the list only if no other is.
var errGuessed = errors.New("the sheet's header leaves its content open")

// tagList is the kind of a list of tags. The column is as in Reader.
func tagList(epcColumn string) listKind {
	return listKind{holds: "tags", noHeader: errNoHeader, readsXML: true, check: func(source *lines) error {
		list, err := (&Reader{EPCColumn: epcColumn}).detect(source)
		t, isTable := list.(*table)
		_, isLog := list.(*readerLog)
		if err == nil && (isLog || isTable && t.guessed) {
			return errGuessed
		}
		return err
	}}
}

// open returns the lines of a text in any encoding, or of a workbook.
func open(input io.Reader, kind listKind) (*lines, error) {
	buffered := bufio.NewReader(input)
	start, err := buffered.Peek(256)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte("PK\x03\x04")) {
		return openWorkbook(buffered, kind)
	}
	for magic, cure := range foreignFormats {
		if bytes.HasPrefix(start, []byte(magic)) {
			return nil, fmt.Errorf("%w: %s", ErrFormat, cure)
		}
	}
	if bytes.HasPrefix(start, []byte(xmlStart)) && !kind.readsXML {
		return nil, errXML
	}
	if wide := wideEncoding(start); wide != nil {
		return textLines(wide.NewDecoder().Reader(buffered), originWide), nil
	}
	if bytes.HasPrefix(start, []byte(byteOrderMark)) {
		return textLines(buffered, originUTF8), nil
	}
	return textLines(buffered, originBytes), nil
}
