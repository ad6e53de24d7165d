package epc

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

const (
	purePrefix = "urn:epc:id:"
	tagPrefix  = "urn:epc:tag:"
	rawPrefix  = "urn:epc:raw:"
	// maxText leaves room for maxSize bytes in any form.
	maxText = 512
)

// Parse reads a form that fixes every bit, and fails with ErrBitsOpen for another.
func Parse(s string) (EPC, error) {
	id, err := ParseIdentity(s)
	if err != nil {
		return EPC{}, err
	}
	return id.EPC()
}

// ParseIdentity reads any form, and a GS1 element string as it is printed or scanned. Hex can
// be in either case, and have spaces and 0x, or from 8 bytes on hyphens or colons. Digits that
// can be hex are hex.
//
// Its errors do not repeat s, since an EPC can be its tag's secret.
func ParseIdentity(s string) (Identity, error) {
	if len(s) > maxText {
		return Identity{}, fmt.Errorf("an EPC is at most %d characters long", maxText)
	}
	s = unquote(strings.TrimSpace(s))
	scanned := symbology.FindString(s)
	s = s[len(scanned):]
	for prefix, parse := range uriParsers {
		if len(s) > len(prefix) && strings.EqualFold(s[:len(prefix)], prefix) {
			return parse(s, s[len(prefix):])
		}
	}
	switch {
	case strings.HasPrefix(s, "("):
		return parseBracketed(s)
	case scanned != "" || strings.ContainsAny(s, separators):
		return parseScanned(s)
	}
	id, err := parseHex(s)
	if errors.Is(err, errNoForm) && unmarkedScan.MatchString(s) {
		return parseScanned(s)
	}
	return id, err
}

// unquote takes off what keeps a spreadsheet from making a number of a text: '0123 or ="0123".
func unquote(s string) string {
	if formula, ok := strings.CutPrefix(s, `="`); ok && strings.HasSuffix(formula, `"`) {
		return formula[:len(formula)-1]
	}
	return strings.TrimPrefix(s, "'")
}

var uriParsers = map[string]func(whole, body string) (Identity, error){
	purePrefix: parsePure, tagPrefix: parseTag, rawPrefix: parseRaw, "http://": parseLink, "https://": parseLink,
}

var (
	scientific = regexp.MustCompile(`^\d([.,]\d+[Ee]\+?|[Ee]\+)\d+$`)
	// punctuated leaves out what is short enough for a date, a time or a MAC address.
	punctuated = regexp.MustCompile(`^[[:xdigit:]]{2}([:-]?[[:xdigit:]]{2}){7,}$`)
	// unmarkedScan starts as an element string does that a scanner sends without a symbology identifier.
	unmarkedScan = regexp.MustCompile(
		`^(01\d{14}(1[1-7]\d{6})*21|(253|414)\d{13}|8003\d{14}|8004\d{6}|8006\d{18}21)\S+$`)
)

var errNoForm = errors.New("the EPC is neither hex digits, nor a URI that starts with urn:epc:id:, urn:epc:tag: " +
	"or urn:epc:raw:, nor a Digital Link, nor an element string such as (01)GTIN(21)SERIAL")

// bareHex takes out what is written between and before hex digits.
func bareHex(s string) string {
	groups := strings.Fields(s)
	if strings.ContainsAny(s, ":-") && punctuated.MatchString(s) {
		groups = strings.FieldsFunc(s, func(r rune) bool { return r == ':' || r == '-' })
	}
	for i, group := range groups {
		groups[i] = strings.TrimPrefix(strings.TrimPrefix(group, "0x"), "0X")
	}
	return strings.Join(groups, "")
}

func parseHex(s string) (Identity, error) {
	bare := bareHex(s)
	b, err := hex.DecodeString(bare)
	switch {
	case bare == "":
		return Identity{}, errors.New("the EPC is empty")
	case err == nil:
		e, err := FromBytes(b)
		return Identity{exact: e}, err
	case errors.Is(err, hex.ErrLength) && len(b) < maxSize:
		// Only a scheme can say that the missing bits are padding, and it cannot if AIDC data follows.
		if f := formsOf(bare); f.TagURI != "" || f.DigitalLink != "" && !hasAIDCData(bitsOf(bare)) {
			return Identity{exact: pack(bitsOf(bare), 16)}, nil
		}
		return Identity{oddHex: strings.ToUpper(bare)}, nil
	case scientific.MatchString(s):
		return Identity{}, errors.New("a spreadsheet has rounded this EPC to a number: " +
			"format the column as text, and fill it again from the source")
	}
	return Identity{}, errNoForm
}

func parseRaw(_, body string) (Identity, error) {
	size, hexDigits, ok := strings.Cut(body, ".x")
	if !ok {
		return Identity{}, errors.New("a raw URI has the form " + rawPrefix + "BITS.xHEX")
	}
	if size != strconv.Itoa(4*len(hexDigits)) {
		return Identity{}, fmt.Errorf("the raw URI's length is not the %d bits that follow it", 4*len(hexDigits))
	}
	return parseHex(hexDigits)
}

func findScheme(name string) (*scheme, error) {
	var names []string
	for _, s := range schemes {
		if s.name == name {
			return s, nil
		}
		names = append(names, s.name)
	}
	return nil, fmt.Errorf("the URI's scheme is none of those that a tag can hold: %s", strings.Join(names, ", "))
}

// split returns a URI's components. Only the last can hold a dot.
func (s *scheme) split(body string) ([]string, error) {
	values := strings.SplitN(body, ".", len(s.components))
	if len(values) != len(s.components) {
		return nil, fmt.Errorf("the %s has %d components between dots, not %d",
			strings.ToUpper(s.name), len(s.components), len(values))
	}
	for i, value := range values {
		var err error
		values[i], err = url.PathUnescape(value)
		if err != nil || strings.ContainsAny(value, `"#&/<>?`) {
			return nil, fmt.Errorf(`in the %s, write " # %% & / < > ? as percent-escapes, such as %%2F`,
				s.components[i].name)
		}
	}
	return values, nil
}

func (s *scheme) parse(body string) ([]string, error) {
	values, err := s.split(body)
	if err != nil {
		return nil, err
	}
	return values, s.check(values)
}

func parsePure(_, body string) (Identity, error) {
	name, body, _ := strings.Cut(body, ":")
	s, err := findScheme(name)
	if err != nil {
		return Identity{}, err
	}
	values, err := s.parse(body)
	if err != nil {
		return Identity{}, err
	}
	if len(s.codings) == 1 && s.codings[0].filterBits == 0 { // so nothing is open
		return Identity{exact: pack(s.encodings(values)[0], 16)}, nil
	}
	return Identity{pure: &reading{scheme: s, values: values}}, nil
}

func parseTag(_, body string) (_ Identity, err error) {
	var r reading
	name, body, _ := strings.Cut(body, ":")
	family, _, _ := strings.Cut(name, "-")
	if r.scheme, err = findScheme(family); err != nil {
		return Identity{}, err
	}
	for i := range r.codings {
		if r.codings[i].name == name {
			r.coding = &r.codings[i]
		}
	}
	if r.coding == nil {
		return Identity{}, fmt.Errorf("there is no such length of %s: try %s",
			strings.ToUpper(r.name), r.codings[0].name)
	}
	if limit := 1 << r.coding.filterBits; limit > 1 {
		var filter string
		filter, body, _ = strings.Cut(body, ".")
		r.filter, _ = strconv.Atoi(filter)
		if strconv.Itoa(r.filter) != filter || r.filter < 0 || r.filter >= limit {
			return Identity{}, fmt.Errorf("the filter value of %s is from 0 to %d", name, limit-1)
		}
	}
	if r.values, err = r.parse(body); err != nil {
		return Identity{}, err
	}
	bits, err := r.bits()
	if err != nil {
		return Identity{}, err
	}
	return Identity{exact: pack(bits, 16)}, nil
}

func parseLink(link, _ string) (Identity, error) {
	e, err := parseDigitalLink(link)
	if err != nil {
		return Identity{}, err
	}
	return e.identity()
}
