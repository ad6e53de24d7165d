package taglist

import (
	"bytes"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	// maxStrings is more than the cells of a workbook within maxUnzipped can refer to.
	maxStrings  = 1 << 22
	pageStrings = 16
)

// sharedStrings are the texts that cells refer to by number. They are packed into
// pages, where each takes 5 bytes beyond its text, and not the 16 or more of a
// string in a slice.
type sharedStrings struct {
	pages []stringPage
	count int
	size  int // of all texts
}

type stringPage struct {
	text string
	ends [pageStrings]uint32 // of each string in text
}

func (s *sharedStrings) read(a *archive, name string) error {
	return a.walk(name, func(part *xmlPart, e element) error {
		if e.name != "si" {
			return nil
		}
		text, err := readString(part, e)
		if err != nil {
			return err
		}
		return s.add(text)
	})
}

func (s *sharedStrings) add(text string) error {
	if s.count == maxStrings {
		return tooBig(maxStrings, "different texts")
	}
	// Text in another encoding can be longer as UTF-8 than its part declares.
	s.size += len(text)
	if s.size > maxUnzipped {
		return tooBig(maxUnzipped>>20, "MiB unpacked")
	}
	place := s.count % pageStrings
	if place == 0 {
		s.pages = append(s.pages, stringPage{})
	}
	page := &s.pages[len(s.pages)-1]
	page.text += text
	page.ends[place] = uint32(len(page.text))
	s.count++
	return nil
}

func (s *sharedStrings) at(number int) (text string, found bool) {
	if number < 0 || number >= s.count {
		return "", false
	}
	page, place := &s.pages[number/pageStrings], number%pageStrings
	var start uint32
	if place > 0 {
		start = page.ends[place-1]
	}
	return page.text[start:page.ends[place]], true
}

// readString joins the runs of a string, and leaves out its phonetic guide.
func readString(part *xmlPart, item element) (string, error) {
	var text []byte
	addText := func(e element) (err error) {
		if e.name == "t" {
			text, err = part.appendText(text, e)
		}
		return err
	}
	err := part.each(item, func(e element) error {
		if e.name == "r" {
			return part.each(e, addText)
		}
		return addText(e)
	})
	return unescapeString(text), err
}

// unescapeString undoes the form _x000D_, in which a workbook writes what XML
// cannot hold. Half of a surrogate pair is dropped.
func unescapeString(text []byte) string {
	const size = len("_x000D_")
	if !bytes.Contains(text, []byte("_x")) {
		return string(text)
	}
	plain := make([]byte, 0, len(text))
	for len(text) > 0 {
		if len(text) < size || text[0] != '_' || text[1] != 'x' || text[6] != '_' || !allHex(string(text[2:6])) {
			plain = append(plain, text[0])
			text = text[1:]
			continue
		}
		code, _ := strconv.ParseUint(string(text[2:6]), 16, 16)
		if !utf16.IsSurrogate(rune(code)) {
			plain = utf8.AppendRune(plain, rune(code))
		}
		text = text[size:]
	}
	return string(plain)
}
