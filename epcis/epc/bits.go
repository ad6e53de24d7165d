package epc

import (
	"math/big"
	"strconv"
	"strings"
)

// Bits are handled as text of '0' and '1'. An EPC is short, and its fields start
// anywhere.

func bitsOf(hexDigits string) string {
	var b strings.Builder
	b.Grow(4 * len(hexDigits))
	for i := range len(hexDigits) {
		n, _ := strconv.ParseUint(hexDigits[i:i+1], 16, 4)
		for shift := 3; shift >= 0; shift-- {
			b.WriteByte('0' + byte(n>>shift&1))
		}
	}
	return b.String()
}

// pack fills up with zeros to a multiple of unit bits, which is 8 or 16.
func pack(bits string, unit int) EPC {
	b := make([]byte, (len(bits)+unit-1)/unit*unit/8)
	for i := range len(bits) {
		b[i/8] |= (bits[i] - '0') << (7 - i%8)
	}
	return EPC{string(b)}
}

// fill puts zeros before text. It reports whether the result has that width.
func fill(text string, width int) (string, bool) {
	return zeros(width-len(text)) + text, len(text) <= width
}

func zeros(n int) string { return strings.Repeat("0", max(n, 0)) }

func allZero(bits string) bool { return !strings.Contains(bits, "1") }

func uintBits(n uint64, width int) string {
	bits, _ := fill(strconv.FormatUint(n, 2), width)
	return bits
}

// rebase converts a number between two bases. It is empty for what is no number.
func rebase(text string, from, to int) string {
	if n, err := strconv.ParseUint(text, from, 64); err == nil {
		return strconv.FormatUint(n, to)
	}
	if n, ok := new(big.Int).SetString(text, from); ok && isDigits(text) {
		return n.Text(to)
	}
	return ""
}

func isDigits(text string) bool { return strings.Trim(text, digits) == "" }

// A cursor reads fields. Past the end it reads zeros, and is no longer ok.
type cursor struct {
	rest string
	ok   bool
}

func (c *cursor) take(n int) string {
	if n > len(c.rest) {
		c.rest, c.ok = zeros(n), false
	}
	bits := c.rest[:n]
	c.rest = c.rest[n:]
	return bits
}

func (c *cursor) uint(n int) int {
	v, _ := strconv.ParseUint(c.take(n), 2, 16)
	return int(v)
}

func (c *cursor) decimal(n int) string { return rebase(c.take(n), 2, 10) }

// done reports whether all that is left of an EPC of total bits is its padding to a
// 16-bit word.
func (c *cursor) done(total int) bool {
	return c.ok && allZero(c.rest) && total <= (total-len(c.rest)+15)/16*16
}
