package store

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Contains narrows a selection to the rows whose column contains a text, in any case.
//
// An engine's own idea of case is ASCII, or depends on the database's locale. So the pattern
// spells out every form of each letter, and the engine only compares characters.
func (db *DB) Contains(c *Conditions, column, text string) {
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		c.Add(`FALSE`)
		return
	}
	var letters []letter
	for _, r := range text {
		letters = append(letters, letterOf(r))
	}
	// LIKE is several times faster, and leaves few rows for the exact pattern. CASE keeps it first.
	roughly := db.engine.lowerASCII(column) + ` LIKE ?`
	exactly, pattern := db.engine.contains(column, letters)
	c.Add(`CASE WHEN `+roughly+` THEN `+exactly+` ELSE FALSE END`, outline(letters), pattern)
}

// outline returns a pattern for LIKE that finds at least the texts with these letters. It
// has a wildcard for each that is special to LIKE, or has a form outside ASCII.
func outline(letters []letter) string {
	isHard := func(r rune) bool { return r >= utf8.RuneSelf || strings.ContainsRune(`%_\`, r) }
	pattern := []rune{'%'}
	for _, l := range letters {
		if slices.ContainsFunc(l, isHard) {
			pattern = append(pattern, '%')
		} else {
			pattern = append(pattern, unicode.ToLower(l[0]))
		}
	}
	return string(pattern) + "%"
}

// A letter is a character in all its cases.
type letter []rune

// letterI has the Turkish forms too. Unicode's folding leaves them apart, since the capital
// of i depends on the language.
var letterI = letter{'i', 'I', 'ı', 'İ'}

// letterOf follows Unicode's simple case folding, as strings.EqualFold does.
func letterOf(r rune) letter {
	if slices.Contains(letterI, r) {
		return letterI
	}
	forms := letter{r}
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		forms = append(forms, other)
	}
	return forms
}

// lowerASCII has nothing to do, since SQLite's LIKE ignores that case anyway.
func (*sqlite) lowerASCII(column string) string { return column }

func (*postgres) lowerASCII(column string) string { return `lower(` + column + ` COLLATE "C")` }

// contains uses GLOB, in which only three characters are special. Brackets make them plain.
func (*sqlite) contains(column string, letters []letter) (condition, pattern string) {
	var glob strings.Builder
	for _, l := range letters {
		if len(l) > 1 || strings.ContainsRune("*?[", l[0]) {
			glob.WriteString("[" + string(l) + "]")
		} else {
			glob.WriteRune(l[0])
		}
	}
	return column + ` GLOB ?`, "*" + glob.String() + "*"
}

// contains uses a regular expression, in which every character is given by its number.
func (p *postgres) contains(column string, letters []letter) (condition, pattern string) {
	var re strings.Builder
	if p.charset == (charset{client: utf8Name, server: utf8Name}) {
		for _, l := range letters {
			re.WriteString("[" + l.spell(func(r rune) string { return fmt.Sprintf(`\U%08x`, r) }, "") + "]")
		}
		return column + ` ~ ?`, re.String()
	}
	// Another encoding may lack some of the forms, or hold our bytes as if each were a
	// character. So this compares the bytes that we would be sent, in hex.
	re.WriteString(`^(?:..)*`)
	for _, l := range letters {
		re.WriteString("(?:" + l.spell(func(r rune) string { return fmt.Sprintf("%x", string(r)) }, "|") + ")")
	}
	return `encode(convert_to(` + column + `, pg_client_encoding()), 'hex') ~ ?`, re.String()
}

// spell writes each form of a letter, with a separator between them.
func (l letter) spell(write func(rune) string, separator string) string {
	forms := make([]string, len(l))
	for i, r := range l {
		forms[i] = write(r)
	}
	return strings.Join(forms, separator)
}
