package epc

import (
	"errors"
	"slices"
	"strings"
)

// PatternPrefix starts the text of a Pattern.
const PatternPrefix = "urn:epc:idpat:"

// A Pattern is a pure identity URI whose last components may be stars, such as
// urn:epc:idpat:sgtin:0614141.*.*. An EPC of a "+" scheme does not say where its
// company prefix ends, so the pattern's own prefix decides that.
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
	bits := bitsOf(e.String())
	if r, ok := decode(bits); ok {
		return r.scheme == p.scheme && p.fits(r.values)
	}
	plus, ok := decodePlus(bits)
	if !ok || plus.scheme != p.scheme {
		return false
	}
	splits, _ := plus.splits() // which decodePlus has checked
	return slices.ContainsFunc(splits, p.fits)
}

func (p Pattern) fits(values []string) bool { return slices.Equal(values[:len(p.fixed)], p.fixed) }

// Ranges returns where in a sorted index the matching EPCs lie. Other EPCs can lie
// there too.
func (p Pattern) Ranges() (ranges []Range) {
	for _, bits := range p.scheme.encodings(p.fixed) {
		ranges = append(ranges, startingWith(bits))
	}
	for _, c := range p.scheme.plus {
		ranges = append(ranges, c.ranges(p.plusKeys(c), 0)...)
	}
	return ranges
}

// plusKeys returns the ways in which the key of a matching EPC can start in a "+" scheme.
func (p Pattern) plusKeys(c plusCoding) (keys []string) {
	k := p.scheme.key
	switch {
	case len(p.fixed) == 0:
		return []string{""}
	case len(p.fixed) == len(p.scheme.components):
		return c.encodeKey(p.scheme.element(p.fixed))
	case len(p.fixed) > 1:
		values := p.fixed
		if k.qualifier != "" {
			values = append(slices.Clone(values), "")
		}
		key := p.scheme.element(values).value
		return []string{bitsOf(strings.TrimSuffix(key, strings.TrimLeft(key, digits)))}
	case k.indicator:
		for _, indicator := range digits {
			keys = append(keys, bitsOf(string(indicator)+p.fixed[0]))
		}
		return keys
	}
	return []string{bitsOf(k.lead + p.fixed[0])}
}
