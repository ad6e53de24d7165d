package taglist

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// maxHead is the number of lines in which a list must show its format.
const maxHead = 200

// anySeparator has all that may stand between the cells of a row.
const anySeparator = ",;\t|"

var (
	errEmpty    = fmt.Errorf("%w: it is empty", ErrFormat)
	errNoHeader = fmt.Errorf("%w: unless each line is one EPC, one of the first %d lines must name the columns: "+
		"epc, and if need be transform, secret, label and door", ErrFormat, maxHead)
	errJSONDocument = fmt.Errorf("%w: it is one JSON document: "+
		"write one object a line, as jq -c '.[]' does for an array", ErrFormat)

	separatorLine = regexp.MustCompile(`(?i)^"?sep=([,;|\t])"?[,;\t ]*$`)
	jsonLine      = regexp.MustCompile(`^\s*\{\s*".*:`)
	jsonDocument  = regexp.MustCompile(`^\s*(\{\s*$|\[\s*($|[{"\]]))`)
	// tagData matches what no title holds: a long EPC in any form, even if damaged.
	tagData = regexp.MustCompile(`(?i)[0-9a-f]{12}|([0-9a-f]{2}[ :-]?){10}|` +
		`urn:epc:|\d[.,]\d+e\+\d|https?://\S+/\d{2,4}/\d{8}|\((0[01]|253|414|80[01]\d)\)\d{12}`)
	// leadingTagData gives up at once on a long cell that starts with something else.
	leadingTagData = regexp.MustCompile(`^(?:` + tagData.String() + `)`)
)

// detect finds the format from the first lines, which it leaves to be read.
func (r *Reader) detect(source *lines) (format, error) {
	head, err := readHead(source)
	if err != nil {
		return nil, err
	}
	if r.EPCColumn != "" {
		return r.detectChosen(source, head)
	}
	list, err := r.detectByName(source, head)
	if !errors.Is(err, errNoHeader) {
		return list, err
	}
	// What follows is less sure, so it is tried only on a file that is nothing else.
	if slices.ContainsFunc(head, printsEPC) {
		return newReaderLog(r, head), nil
	}
	return r.detectByValues(source, head)
}

// detectByName finds a format that says where its EPCs are, or else one EPC a line.
func (r *Reader) detectByName(source *lines, head []line) (format, error) {
	separators := anySeparator
	for i, l := range head {
		if declared := separatorLine.FindStringSubmatch(l.text); declared != nil {
			separators = declared[1]
			continue
		}
		isDocument := jsonDocument.MatchString(l.text)
		isXML := strings.HasPrefix(l.text, xmlStart)
		switch {
		case fromLLRPClient(l) && !isListObject(l), (isDocument || isXML) && slices.ContainsFunc(head, fromLLRPClient):
			return newReaderLog(r, head), nil
		case isXML && i == 0:
			return nil, errXML
		case jsonLine.MatchString(l.text):
			return &jsonLines{reader: r, origin: &source.origin, first: l.number}, nil
		case isDocument:
			return nil, errJSONDocument
		case alienLine.MatchString(l.text):
			return &alienList{reader: r, first: l.number}, nil
		}
		t := newTable(r, source, separators)
		t.expectZebra(head[:i], l)
		if found, err := t.adopt(l); found {
			return t.settle(head[i+1:], err)
		}
	}
	return newBareList(r, head, &source.origin)
}

// separatorsOf returns the separator that a list declares, or else all that it may have.
func separatorsOf(head []line) string {
	for _, l := range head {
		if declared := separatorLine.FindStringSubmatch(l.text); declared != nil {
			return declared[1]
		}
	}
	return anySeparator
}

// readHead returns the first lines, which it leaves to be read.
func readHead(source *lines) ([]line, error) {
	head := source.peek(maxHead)
	ended := source.err != nil
	switch {
	case ended && !errors.Is(source.err, io.EOF):
		return nil, source.err
	case ended && !slices.ContainsFunc(head, func(l line) bool { return !l.blank() }):
		return nil, errEmpty
	}
	return head, nil
}

// title passes over a line above the list, unless that would lose a tag. An element string, such
// as the SSCC on a delivery note, is a tag only beside a secret, which is tag data itself.
func title(l line) (Row, error) {
	isTag := func(cell string) bool { return startsWithTagData(cell) && !isElementString(unquote(cell)) }
	if !l.comment() && slices.ContainsFunc(strings.FieldsFunc(l.text, isSeparator), isTag) {
		return Row{}, errors.New("this looks like a tag, but stands above the list: move it down, or put # before it")
	}
	return Row{}, errNoRow
}

// holdsTagData reports whether any cell of a line, whatever its separator, starts like an EPC.
func holdsTagData(text string) bool {
	return slices.ContainsFunc(strings.FieldsFunc(text, isSeparator), startsWithTagData)
}

func isSeparator(r rune) bool { return strings.ContainsRune(anySeparator, r) }

func startsWithTagData(cell string) bool {
	cell = strings.TrimLeft(cell, ` "'=`+markNumber)
	for skipped := range min(len("0x")+1, len(cell)) {
		if leadingTagData.MatchString(cell[skipped:]) {
			return true
		}
	}
	return false
}
