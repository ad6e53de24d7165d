package taglist

import (
	"bytes"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// maxStrings is more than the cells of a workbook within maxUnzipped can refer to.
const maxStrings = 1 << 22

// readSharedStrings returns the strings that cells refer to by number.
func readSharedStrings(a *archive, name string) ([]string, error) {
	var all []string
	size := 0
	err := a.walk(name, func(part *xmlPart, e element) error {
		if e.name != "si" {
			return nil
		}
		if len(all) == maxStrings {
			return tooBig(maxStrings, "different texts")
		}
		text, err := readString(part, e)
		if err != nil {
			return err
		}
		// Text in another encoding can be longer as UTF-8 than the part said.
		size += len(text)
		if size > maxUnzipped {
			return tooBig(maxUnzipped>>20, "MiB unpacked")
		}
		all = append(all, text)
		return nil
	})
	return all, err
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
