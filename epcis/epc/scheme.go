package epc

import (
	"fmt"
	"strconv"
	"strings"
)

// A scheme is a kind of identity. An identity is one value for each component,
// as in its pure URI but without escapes.
type scheme struct {
	name       string
	components []component
	key        gs1Key // zero if GS1 has none
	codings    []coding
	plus       []plusCoding
}

type component struct {
	name, alphabet string
	least, most    int
	// withCompany says that most, and least if that is the same, count the company
	// prefix too.
	withCompany bool
	// An integer has no leading zero, and fits into bits.
	integer bool
	bits    int
	mayLead string // a character that is allowed only at the start
}

// sizes returns the limits on a value's length, in an identity that starts with these values.
func (c component) sizes(values []string) (least, most int) {
	if !c.withCompany {
		return c.least, c.most
	}
	most = c.most - len(values[0])
	if c.least == c.most {
		return most, most
	}
	return c.least, most
}

// check reports the first value that its component does not allow. It takes the values
// of the first few components, or of all.
func (s *scheme) check(values []string) error {
	for i, value := range values {
		c := s.components[i]
		least, most := c.sizes(values)
		var fault string
		switch bare := strings.TrimPrefix(value, c.mayLead); {
		case strings.Trim(bare, c.alphabet) != "" && c.alphabet == digits:
			fault = "is not all digits"
		case strings.Trim(bare, c.alphabet) != "":
			fault = "has a character that is not allowed there"
		case (len(bare) < least || len(value) > most) && least == most:
			fault = fmt.Sprintf("must have %d characters here, not %d", most, len(value))
		case len(bare) < least || len(value) > most:
			fault = fmt.Sprintf("must have %d to %d characters, not %d", least, most, len(bare))
		case c.integer && value != rebase(value, 10, 10):
			fault = "has a leading zero"
		case c.integer && len(rebase(value, 10, 2)) > c.bits:
			fault = fmt.Sprintf("is above %d", uint64(1)<<c.bits-1)
		default:
			continue
		}
		return fmt.Errorf("the %s of the %s %s", c.name, strings.ToUpper(s.name), fault)
	}
	return nil
}

// A coding is one binary layout: header (8) | filter | a field for each component.
type coding struct {
	name       string
	header     byte
	filterBits int
	fields     []field
}

// encode returns the bits of checked values, which may be only the first few.
func (s *scheme) encode(c *coding, filter int, values []string) (string, error) {
	bits := uintBits(uint64(c.header), 8) + uintBits(uint64(filter), 8)[8-c.filterBits:]
	for i, value := range values {
		field, ok := c.fields[i].encode(value, values)
		if !ok {
			return "", fmt.Errorf("%s cannot hold this %s, which is too large, or not a number without leading zeros",
				c.name, s.components[i].name)
		}
		bits += field
	}
	return bits, nil
}

// A reading is what some bits mean under a coding.
type reading struct {
	*scheme
	coding *coding
	filter int
	values []string
}

func decode(bits string) (r reading, ok bool) {
	in := &cursor{bits, true}
	header := byte(in.uint(8))
	for _, s := range schemes {
		for i := range s.codings {
			if c := &s.codings[i]; c.header == header {
				r = reading{s, c, in.uint(c.filterBits), nil}
				for i, f := range c.fields {
					_, width := s.components[i].sizes(r.values)
					r.values = append(r.values, f.decode(in, r.values, width))
				}
				if !in.done(len(bits)) || s.check(r.values) != nil {
					return reading{}, false
				}
				// Only what would be encoded so counts: no stray bits, no other spelling.
				again, err := r.bits()
				return r, err == nil && strings.HasPrefix(bits, again)
			}
		}
	}
	return reading{}, false
}

func (r reading) bits() (string, error) { return r.encode(r.coding, r.filter, r.values) }

var uriEscapes = strings.NewReplacer(
	`"`, "%22", "#", "%23", "%", "%25", "&", "%26", "/", "%2F", "<", "%3C", ">", "%3E", "?", "%3F",
)

func (s *scheme) pureURI(values []string) string {
	return purePrefix + s.name + ":" + uriEscapes.Replace(strings.Join(values, "."))
}

func (r reading) tagURI() string {
	filter := strconv.Itoa(r.filter) + "."
	if r.coding.filterBits == 0 {
		filter = ""
	}
	return tagPrefix + r.coding.name + ":" + filter + uriEscapes.Replace(strings.Join(r.values, "."))
}
