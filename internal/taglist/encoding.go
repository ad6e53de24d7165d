package taglist

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// An origin is what is known of where a list's text comes from.
type origin int

const (
	originBytes origin = iota // UTF-8 or Windows-1252
	originUTF8
	originWide // decoded from UTF-16 or UTF-32
	originWorkbook
)

// wideEncoding returns nil unless a text starts as UTF-16 or UTF-32 does.
// Without a mark, the zero halves of ASCII characters give the byte order.
func wideEncoding(start []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	little := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	switch {
	case bytes.HasPrefix(start, []byte("\xFF\xFE\x00\x00")), bytes.HasPrefix(start, []byte("\x00\x00\xFE\xFF")):
		return utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)
	case bytes.HasPrefix(start, []byte("\xFF\xFE")), bytes.HasPrefix(start, []byte("\xFE\xFF")):
		return big // the mark overrides this order
	case zeros[1] > len(start)/8+4*zeros[0]:
		return little
	case zeros[0] > len(start)/8+4*zeros[1]:
		return big
	}
	return nil
}

// otherCodePage matches what Windows-1252 makes of other code pages, and Western
// text hardly has: unassigned and rare characters, long runs without ASCII, and
// signs within a word.
var otherCodePage = regexp.MustCompile(`[\x{80}-\x{9F}\x{FFFD}ƒˆ˜Ÿ‡]|[^\x00-\x7F]{4}|\pL[¡-¬¯-³¶¸-¿„”‚†‰]\pL`)

// decode returns a part of the list as UTF-8.
func (o *origin) decode(s string) (string, error) {
	switch {
	case *o == originWorkbook && strings.HasPrefix(s, markFormula):
		return "", errors.New("is a formula without a stored result: " +
			"open the workbook in a spreadsheet and save it, or make the cell text")
	case *o == originWide && strings.ContainsRune(s, utf8.RuneError):
		return "", errors.New("holds a broken character: save the file again, as UTF-8")
	case utf8.ValidString(s):
		if *o == originBytes && utf8.RuneCountInString(s) != len(s) {
			*o = originUTF8
		}
		return s, nil
	case *o != originBytes:
		return "", errors.New("is not UTF-8, unlike the text before it: save the whole file in that encoding")
	}
	s, err := charmap.Windows1252.NewDecoder().String(s)
	if err != nil || otherCodePage.MatchString(s) {
		return "", errors.New("is not UTF-8, and does not read as Windows-1252: save the file as UTF-8")
	}
	return s, nil
}
