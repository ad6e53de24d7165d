package store

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// PostgreSQL's names of the two encodings that hold any text.
const (
	utf8Name  = "UTF8"
	bytesName = "SQL_ASCII"
)

// A charset says how texts reach the database. We always send and expect UTF-8. client is
// what the server is told that it is, and server is what it converts that to.
//
// client is UTF8, except in a database that the first release made under another default.
// There each byte has been taken for a character, and comes back right only the same way.
type charset struct{ client, server string }

// singleByte has PostgreSQL's encodings of one byte a character, by its names for them.
var singleByte = map[string]*charmap.Charmap{
	"LATIN1": charmap.ISO8859_1, "LATIN2": charmap.ISO8859_2, "LATIN3": charmap.ISO8859_3,
	"LATIN4": charmap.ISO8859_4, "LATIN5": charmap.ISO8859_9, "LATIN6": charmap.ISO8859_10,
	"LATIN7": charmap.ISO8859_13, "LATIN8": charmap.ISO8859_14, "LATIN9": charmap.ISO8859_15,
	"LATIN10": charmap.ISO8859_16, "ISO_8859_5": charmap.ISO8859_5, "ISO_8859_6": charmap.ISO8859_6,
	"ISO_8859_7": charmap.ISO8859_7, "ISO_8859_8": charmap.ISO8859_8,
	"KOI8R": charmap.KOI8R, "WIN866": charmap.CodePage866, "WIN874": charmap.Windows874,
	"WIN1250": charmap.Windows1250, "WIN1251": charmap.Windows1251, "WIN1252": charmap.Windows1252,
	"WIN1253": charmap.Windows1253, "WIN1254": charmap.Windows1254, "WIN1256": charmap.Windows1256,
	"WIN1257": charmap.Windows1257, "WIN1258": charmap.Windows1258,
}

// holdsAll reports whether the server converts nothing, and so refuses nothing.
func (c charset) holdsAll() bool {
	takesAnyBytes := func(name string) bool { return name == utf8Name || name == bytesName || singleByte[name] != nil }
	unconverted := c.client == c.server || c.client == bytesName || c.server == bytesName
	return unconverted && takesAnyBytes(c.client) && takesAnyBytes(c.server)
}

// holds reports whether a character is sure to be stored. Where it knows too little of an
// encoding, that is only ASCII.
func (c charset) holds(r rune) bool {
	if r < utf8.RuneSelf || c.holdsAll() {
		return true
	}
	if c.client == utf8Name {
		return encodes(c.server, r)
	}
	client := singleByte[c.client]
	if client == nil {
		return false
	}
	for _, b := range utf8.AppendRune(nil, r) {
		if !encodes(c.server, client.DecodeByte(b)) {
			return false
		}
	}
	return true
}

// encodes reports whether an encoding is known to have a character. A charmap has U+FFFD
// for the bytes that stand for none.
func encodes(encoding string, r rune) bool {
	table := singleByte[encoding]
	if r == utf8.RuneError || table == nil {
		return r != utf8.RuneError && encoding == utf8Name
	}
	_, ok := table.EncodeRune(r)
	return ok
}

// escape writes what the database may not hold as \uXXXX or \UXXXXXXXX.
func (c charset) escape(text string) string {
	if c.holdsAll() {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case c.holds(r):
			b.WriteRune(r)
		case r <= 0xffff:
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			fmt.Fprintf(&b, `\U%08x`, r)
		}
	}
	return b.String()
}

// cannotHold words the refusal of a character.
func (c charset) cannotHold(character string) string {
	encoding := c.server
	if c.client != utf8Name {
		encoding = c.client
	}
	return fmt.Sprintf("the database's encoding %s cannot hold %s "+
		"(leave it out, or restore a backup into a database with the encoding UTF8)", encoding, character)
}

// Storable returns a text that the database is sure to take, with escapes for the characters
// that its encoding lacks. It is for texts that must not fail their transaction, such as the
// name of a reader. An operator's text is better refused.
func (db *DB) Storable(text string) string { return db.engine.texts().escape(text) }

// CheckText fails with ErrInvalid if the database's encoding is known to lack a character of
// a text. The server would refuse it too, but could not say which of many rows it is in.
func (db *DB) CheckText(text string) error {
	c := db.engine.texts()
	if c.client != utf8Name || singleByte[c.server] == nil {
		return nil
	}
	for _, r := range text {
		// A charmap lacks the controls from U+0080 to U+009F, which PostgreSQL may have.
		if r > 0x9f && !c.holds(r) {
			return fmt.Errorf("%w text: %s", ErrInvalid, c.cannotHold(fmt.Sprintf("%q", r)))
		}
	}
	return nil
}
