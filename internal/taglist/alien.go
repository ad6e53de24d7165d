package taglist

import (
	"errors"
	"regexp"
)

// alienLine matches the text format of Alien's readers, which names each field:
//
//	Tag:3074 257B F719 4E40 0000 1A85, CRC:1F20, Count:3
var alienLine = regexp.MustCompile(`(?i)^(?:[^#/].*[,;\t])?[\s"]*tag:\s*((?:0x)?[0-9a-f ]{16,}?)[\s"]*(?:[,;\t]|$)`)

// An alienList is a list in that format.
type alienList struct {
	reader *Reader
	first  int64 // the line of its first tag
}

func (a *alienList) row(l line) (Row, error) {
	if fields := alienLine.FindStringSubmatch(l.text); fields != nil {
		c := cells{columnEPC: fields[1]}
		return a.reader.row(&c, l.number)
	}
	if l.comment() || l.number < a.first && !tagData.MatchString(l.text) {
		return Row{}, errNoRow
	}
	return Row{}, errors.New("unlike the others, the line has no Tag: with an EPC of 64 bits or more in hex")
}
