package epc

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A plusCoding is a "+" scheme of TDS 2, which codes the element and no partition:
//
//	header (8) | more data follows (1) | filter (3) | date | the key's digits | tail | more data
//
// A key without a fixed length is digits up to a nibble F, or up to a nibble E and
// then mixed text.
type plusCoding struct {
	header byte
	dated  bool
	tail   *variable // nil if there is none
}

const (
	firstPlusHeader = 0xF0
	// dataFollows is added to the filter value if AIDC data follows the identity.
	dataFollows = 8
)

// A variable is text of any length. encode returns every way to write it.
type variable struct {
	encode func(text string) []string
	decode func(in *cursor) string
}

var dateAIs = []string{"11", "13", "15", "16", "17", "7006", "7007"}

// dateBits is empty unless date is YYMMDD.
func dateBits(date string) string {
	n, err := strconv.ParseUint(date, 10, 32)
	if month, day := n/100%100, n%100; err == nil && len(date) == 6 && month >= 1 && month <= 12 && day <= 31 {
		return uintBits(n/10000, 7) + uintBits(month, 4) + uintBits(day, 5)
	}
	return ""
}

func bitsForDigits(n int) int { return int(math.Ceil(float64(n) * math.Log2(10))) }

// A method codes text of a known length, if it can.
type method struct {
	encode func(text string) (string, bool)
	decode func(in *cursor, length int) string
}

var asInteger = method{
	func(text string) (string, bool) {
		bits, _ := padded(bitsForDigits(len(text))).encode(text, nil)
		return bits, isDigits(text)
	},
	func(in *cursor, length int) string { return padded(bitsForDigits(length)).decode(in, nil, length) },
}

func fromAlphabet(alphabet string, width int) method {
	return method{
		func(text string) (bits string, ok bool) {
			for _, c := range []byte(text) {
				bits += uintBits(uint64(max(strings.IndexByte(alphabet, c), 0)), width)
			}
			return bits, strings.Trim(text, alphabet) == ""
		},
		func(in *cursor, length int) string {
			text := make([]byte, length)
			for i := range text {
				text[i] = alphabet[in.uint(width)]
			}
			return string(text)
		},
	}
}

var sevenBits = method{
	func(text string) (string, bool) { return characters(text, 7), true },
	func(in *cursor, length int) string { return text7(7*length).decode(in, nil, 0) },
}

// code40 packs three characters into 16 bits.
var code40 = func() method {
	const alphabet = " " + capitals + "-.:" + digits
	return method{
		func(text string) (bits string, ok bool) {
			for three := range slices.Chunk([]byte(text + "  ")[:(len(text)+2)/3*3], 3) {
				at := func(i int) int { return max(strings.IndexByte(alphabet, three[i]), 0) }
				bits += uintBits(uint64(1600*at(0)+40*at(1)+at(2)+1), 16)
			}
			return bits, strings.Trim(text, alphabet[1:]) == ""
		},
		func(in *cursor, length int) string {
			var text []byte
			for len(text) < length {
				n := max(in.uint(16)-1, 0)
				text = append(text, alphabet[n/1600%40], alphabet[n/40%40], alphabet[n%40])
			}
			return string(text[:length])
		},
	}
}()

// methods are in the order of their indicators.
var methods = []method{
	asInteger, fromAlphabet(digits+"ABCDEF", 4), fromAlphabet(digits+"abcdef", 4),
	fromAlphabet(capitals+strings.ToLower(capitals)+digits+"-_", 6), sevenBits, code40,
}

// mixed is indicator (3) | length (5) | text.
var mixed = &variable{
	func(text string) (all []string) {
		for i, m := range methods {
			if bits, ok := m.encode(text); ok {
				all = append(all, uintBits(uint64(i), 3)+uintBits(uint64(len(text)), 5)+bits)
			}
		}
		return all
	},
	func(in *cursor) string { return methods[min(in.uint(3), len(methods)-1)].decode(in, in.uint(5)) },
}

// numeric is length (4) | digits as one number.
var numeric = &variable{
	func(text string) []string {
		bits, _ := asInteger.encode(text)
		return []string{uintBits(uint64(len(text)), 4) + bits}
	},
	func(in *cursor) string { return asInteger.decode(in, in.uint(4)) },
}

// encode returns every way to write a valid element, from the date on.
func (c plusCoding) encode(e element) []string {
	if c.dated != (e.date != "") {
		return nil
	}
	var date string
	if c.dated {
		date = uintBits(uint64(slices.Index(dateAIs, e.dateAI)), 4) + dateBits(e.date)
	}
	return combine([]string{date}, c.encodeKey(e))
}

// encodeKey returns every way to write a valid element, from the key on.
func (c plusCoding) encodeKey(e element) []string {
	fixed := e.key.digits + e.key.extra
	all, tail := []string{bitsOf(e.value[:fixed])}, e.value[fixed:]+e.qualifier
	if fixed == 0 {
		text := strings.TrimLeft(e.value, digits)
		number := e.value[:len(e.value)-len(text)]
		all, tail = []string{bitsOf(number + "F")}, e.qualifier
		if text != "" {
			all = combine([]string{bitsOf(number + "E")}, mixed.encode(text))
		}
	}
	if c.tail == nil {
		return all
	}
	tails := c.tail.encode(tail)
	if tail == e.key.absent {
		tails = append(tails, c.tail.encode("")...)
	}
	return combine(all, tails)
}

func combine(heads, tails []string) (all []string) {
	for _, head := range heads {
		for _, tail := range tails {
			all = append(all, head+tail)
		}
	}
	return all
}

func (c plusCoding) head(filter int) string {
	return uintBits(uint64(c.header), 8) + uintBits(uint64(filter), 4)
}

func (c plusCoding) decode(s *scheme, in *cursor) element {
	e := element{scheme: s}
	if c.dated {
		e.dateAI = dateAIs[min(in.uint(4), len(dateAIs)-1)]
		e.date = fmt.Sprintf("%02d%02d%02d", in.uint(7), in.uint(4), in.uint(5))
	}
	for fixed := s.key.digits + s.key.extra; in.ok && (fixed == 0 || len(e.value) < fixed); {
		nibble := in.uint(4)
		if fixed == 0 && nibble == 0xE {
			e.value += mixed.decode(in)
		}
		if nibble > 9 {
			break
		}
		e.value += strconv.Itoa(nibble)
	}
	switch {
	case c.tail == nil:
	case s.key.qualifier != "":
		e.qualifier = cmp.Or(c.tail.decode(in), s.key.absent)
	default:
		e.value += c.tail.decode(in)
	}
	return e
}

// hasAIDCData takes the bits of a "+" scheme.
func hasAIDCData(bits string) bool { return bits[8] == '1' }

// startsWithAI reports whether bits can be AIDC data: two digits of an AI, and then some more.
func startsWithAI(bits string) bool {
	in := &cursor{bits, true}
	first, second := in.uint(4), in.uint(4)
	return first <= 9 && second <= 9 && in.rest != "" && !allZero(bits)
}

// decodePlus reads an EPC of a "+" scheme. It passes over the AIDC data that may follow.
func decodePlus(bits string) (element, bool) {
	in := &cursor{bits, true}
	header, filter := byte(in.uint(8)), in.uint(4)
	for _, s := range schemes {
		for _, c := range s.plus {
			if c.header != header {
				continue
			}
			e := c.decode(s, in)
			whole := in.done(len(bits))
			if filter >= dataFollows {
				whole = in.ok && startsWithAI(in.rest)
			}
			if _, err := e.splits(); err != nil || !whole || c.dated && dateBits(e.date) == "" {
				return element{}, false
			}
			return e, slices.Contains(c.encode(e), bits[12:len(bits)-len(in.rest)])
		}
	}
	return element{}, false
}
