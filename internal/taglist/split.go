package taglist

import (
	"errors"
	"strings"
)

var (
	errOpenQuote  = errors.New("a quote is left open")
	errAfterQuote = errors.New("text follows a closing quote: " +
		"put the whole cell in quotes, and double those within it")
)

// split appends a row's cells as they are written, so that joining them gives
// the row back. A quote is special only in a cell that starts with one.
func split(record []string, text string, separator byte) ([]string, error) {
	for {
		quoted := 0
		if rest := strings.TrimLeft(text, " "); strings.HasPrefix(rest, `"`) {
			for strings.HasPrefix(rest, `"`) {
				var closed bool
				_, rest, closed = strings.Cut(rest[1:], `"`)
				if !closed {
					return record, errOpenQuote
				}
			}
			rest = strings.TrimLeft(rest, " ")
			if rest != "" && rest[0] != separator {
				return record, errAfterQuote
			}
			quoted = len(text) - len(rest)
		}
		end := strings.IndexByte(text[quoted:], separator)
		if end < 0 {
			return append(record, text), nil
		}
		record = append(record, text[:quoted+end])
		text = text[quoted+end+1:]
	}
}

// unquote returns what a cell holds, without the space round it.
func unquote(cell string) string {
	cell = strings.TrimSpace(cell)
	if len(cell) < 2 || cell[0] != '"' || cell[len(cell)-1] != '"' {
		return cell
	}
	return strings.TrimSpace(strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`))
}
