package epc

import "strings"

// A field codes one component. It is given the values before it, of which the
// first may be the company prefix. decode may return nonsense for bits that encode
// would never give: its caller checks that.
type field struct {
	encode func(value string, before []string) (bits string, ok bool)
	decode func(in *cursor, before []string, width int) string
}

// companyBits is the width of a company prefix, by partition. In partition p it has
// 12-p digits.
var companyBits = [...]int{40, 37, 34, 30, 27, 24, 20}

// partition is the partition's number, and the company prefix.
var partition = field{
	func(value string, _ []string) (string, bool) {
		p := 12 - len(value)
		bits, ok := padded(companyBits[p]).encode(value, nil)
		return uintBits(uint64(p), 3) + bits, ok
	},
	func(in *cursor, _ []string, _ int) string {
		p := min(in.uint(3), len(companyBits)-1)
		value, ok := fill(in.decimal(companyBits[p]), 12-p)
		in.ok = in.ok && ok
		return value[:12-p]
	},
}

// rest returns a field of that kind, as wide as what the company prefix leaves of total bits.
func rest(total int, kind func(bits int) field) field {
	after := func(before []string) field { return kind(total - companyBits[12-len(before[0])]) }
	return field{
		func(value string, before []string) (string, bool) { return after(before).encode(value, before) },
		func(in *cursor, before []string, width int) string { return after(before).decode(in, before, width) },
	}
}

func paddedRest(total int) field { return rest(total, padded) }

// padded is a number of a fixed width, which may be none.
func padded(bits int) field {
	return field{
		func(value string, _ []string) (string, bool) { return fill(rebase("0"+value, 10, 2), bits) },
		func(in *cursor, _ []string, width int) string {
			value, _ := fill(strings.TrimLeft(in.decimal(bits), "0"), width)
			return value
		},
	}
}

func integer(bits int) field {
	return field{
		func(value string, _ []string) (string, bool) {
			out, ok := fill(rebase(value, 10, 2), bits)
			return out, ok && value == rebase(value, 10, 10)
		},
		func(in *cursor, _ []string, _ int) string { return in.decimal(bits) },
	}
}

// digitString keeps leading zeros, behind a 1.
func digitString(bits int) field {
	return field{
		func(value string, _ []string) (string, bool) { return integer(bits).encode("1"+value, nil) },
		func(in *cursor, _ []string, _ int) string { return in.decimal(bits)[1:] },
	}
}

// atMostDigits limits the digits of f and the company prefix together.
func atMostDigits(f field, total int) field {
	return field{func(value string, before []string) (string, bool) {
		bits, ok := f.encode(value, before)
		return bits, ok && len(before[0])+len(value) <= total
	}, f.decode}
}

// reserved returns a field that is f followed by that many zero bits.
func reserved(f field, bits int) field {
	return field{
		func(value string, before []string) (string, bool) {
			out, ok := f.encode(value, before)
			return out + zeros(bits), ok
		},
		func(in *cursor, before []string, width int) string {
			defer in.take(bits)
			return f.decode(in, before, width)
		},
	}
}

// characters codes each character by the low bits of its ASCII code.
func characters(text string, width int) string {
	var bits strings.Builder
	for _, c := range []byte(text) {
		bits.WriteString(uintBits(uint64(c), 8)[8-width:])
	}
	return bits.String()
}

// character reads one such code. In six bits, the codes below a space's are capitals.
func (c *cursor) character(width int) byte {
	code := byte(c.uint(width))
	if width == 6 && code != 0 && code < ' ' {
		code += 64
	}
	return code
}

// text7 is characters of seven bits, and then zeros.
func text7(bits int) field {
	return field{
		func(value string, _ []string) (string, bool) {
			return characters(value, 7) + zeros(bits-7*len(value)), 7*len(value) <= bits
		},
		func(in *cursor, _ []string, _ int) string { return (&cursor{in.take(bits), true}).untilZero(7) },
	}
}

// text6 is characters of six bits, and then one of zeros.
var text6 = field{
	func(value string, _ []string) (string, bool) { return characters(value+"\x00", 6), true },
	func(in *cursor, _ []string, _ int) string { return in.untilZero(6) },
}

func (c *cursor) untilZero(width int) string {
	var text []byte
	for next := c.character(width); next != 0; next = c.character(width) {
		text = append(text, next)
	}
	return string(text)
}

// cageCode is six characters, of which the first is a space for a code of five.
func cageCode(width int) field {
	return field{
		func(value string, _ []string) (string, bool) {
			return characters((" " + value)[len(value)-5:], width), true
		},
		func(in *cursor, _ []string, _ int) string {
			text := make([]byte, 6)
			for i := range text {
				text[i] = in.character(width)
			}
			return strings.TrimPrefix(string(text), " ")
		},
	}
}
