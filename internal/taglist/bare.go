package taglist

import (
	"errors"
	"regexp"
	"strings"
)

// A bareList has one EPC a line, and no header.
type bareList struct {
	reader *Reader
	origin *origin
	titles int64 // the last line that may be a title
	first  int64 // the line of the first long EPC, if there is one
}

// otherContent matches a heading which says that the lines below are no EPCs.
var otherContent = regexp.MustCompile(`(?i)\b(tids?|uids?|tag.?ids?|secrets?|keys?)\b`)

func newBareList(reader *Reader, head []line, from *origin) (format, error) {
	b := &bareList{reader: reader, origin: from}
	trial := &bareList{reader: new(Reader), origin: from} // so that no row is seen twice
	var holdsEPC bool
	for _, l := range head {
		if l.comment() && (holdsEPC || !otherContent.MatchString(l.text)) {
			continue
		}
		cell := onlyCell(l)
		if startsWithTagData(cell) && !strings.ContainsAny(cell, anySeparator) {
			b.first = l.number
			return b, nil
		}
		_, err := trial.parse(l)
		switch {
		case err == nil:
			holdsEPC = true
		case holdsEPC:
		case otherContent.MatchString(l.text), holdsTagData(cell):
			return nil, errNoHeader
		case l.blank(), separatorLine.MatchString(l.text):
			b.titles = l.number
		}
	}
	if !holdsEPC {
		return nil, errNoHeader
	}
	b.titles = 0 // no title can be told from a short EPC that is mistyped
	return b, nil
}

func onlyCell(l line) string { return unquote(strings.Trim(l.text, " \t,;")) }

func (b *bareList) parse(l line) (Row, error) {
	text, err := cellText(b.origin, columnNames[columnEPC], onlyCell(l))
	if err != nil {
		return Row{}, err
	}
	c := cells{columnEPC: text}
	if strings.Contains(text, "\t") {
		return Row{}, errors.New("the line has several cells: add a first line that names the columns")
	}
	return b.reader.row(&c, l.number)
}

func (b *bareList) row(l line) (Row, error) {
	switch {
	case l.comment():
		return Row{}, errNoRow
	case l.number <= b.titles:
		return title(l)
	case l.number < b.first:
		return Row{}, errors.New("this may be a title, a column's name or a short EPC: " +
			"put # before it, or add the header epc")
	}
	return b.parse(l)
}
