package epc

import (
	"errors"
	"slices"
	"strings"
)

// PatternPrefix starts the text of a Pattern.
const PatternPrefix = "urn:epc:idpat:"

// A Pattern is a pure identity URI whose last components may be stars, such as
// urn:epc:idpat:sgtin:0614141.*.*. It matches no EPC of a "+" scheme, which does
// not say where its company prefix ends.
type Pattern struct {
	scheme *scheme
	fixed  []string
}

// ParsePattern reads a pattern from its URI.
func ParsePattern(s string) (Pattern, error) {
	body, ok := strings.CutPrefix(s, PatternPrefix)
	if !ok || len(s) > maxText {
		return Pattern{}, errors.New("a pattern has the form " + PatternPrefix + "SCHEME:FIELDS")
	}
	name, body, _ := strings.Cut(body, ":")
	scheme, err := findScheme(name)
	if err != nil {
		return Pattern{}, err
	}
	fixed, err := scheme.split(body)
	if err != nil {
		return Pattern{}, err
	}
	for len(fixed) > 0 && fixed[len(fixed)-1] == "*" {
		fixed = fixed[:len(fixed)-1]
	}
	if slices.Contains(fixed, "*") {
		return Pattern{}, errors.New("in a pattern, only stars can follow a star")
	}
	return Pattern{scheme, fixed}, scheme.check(fixed)
}

// Matches reports whether e has the pattern's scheme and fixed components.
func (p Pattern) Matches(e EPC) bool {
	r, ok := decode(bitsOf(e.String()))
	return ok && r.scheme == p.scheme && slices.Equal(r.values[:len(p.fixed)], p.fixed)
}

// A Range is the byte strings from Low to High, both included.
type Range struct{ Low, High []byte }

// Ranges returns where in a sorted index the matching EPCs lie. Raw identities can
// lie there too.
func (p Pattern) Ranges() (ranges []Range) {
	for _, bits := range p.scheme.encodings(p.fixed) {
		highest := bits + strings.Repeat("1", 8*maxSize-len(bits))
		ranges = append(ranges, Range{Low: pack(bits, 8).Bytes(), High: pack(highest, 8).Bytes()})
	}
	return ranges
}
