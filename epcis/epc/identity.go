package epc

import (
	"cmp"
	"errors"
	"slices"
)

// ErrBitsOpen means that a form does not say what is in the tag.
var ErrBitsOpen = errors.New("a pure URI, Digital Link or element string leaves some of the EPC's bits open, " +
	"such as the filter value: give hex or a tag URI")

var errOddDigits = errors.New("the EPC has an odd number of hex digits: " +
	"if a spreadsheet has dropped a leading zero, format the column as text and fill it again")

// An Identity is what one form of an EPC names.
type Identity struct {
	// One of these is set, from the form that says most to the one that says least.
	exact   EPC
	oddHex  string // bits that no tag can hold
	pure    *reading
	element *element
}

// EPC returns the bits, or ErrBitsOpen.
func (id Identity) EPC() (EPC, error) {
	switch {
	case id.oddHex != "":
		return EPC{}, errOddDigits
	case id.exact.IsZero():
		return EPC{}, ErrBitsOpen
	}
	return id.exact, nil
}

// Forms returns the forms that can be derived from the one that was parsed.
func (id Identity) Forms() Forms {
	switch {
	case id.pure != nil:
		return Forms{URI: id.pure.pureURI(id.pure.values), DigitalLink: id.pure.digitalLink(id.pure.values)}
	case id.element != nil:
		return Forms{DigitalLink: id.element.digitalLink()}
	case id.oddHex != "":
		return formsOf(id.oddHex)
	}
	return id.exact.Forms()
}

// String returns the most exact of the forms.
func (id Identity) String() string {
	f := id.Forms()
	return cmp.Or(f.Hex, f.URI, f.DigitalLink)
}

// Encodings returns the EPCs that have this form, with and without the padding to a
// whole word. The first assumes least: it has the filter value 0, and for a Digital
// Link a "+" scheme, which needs no company prefix. Those with data that the form does
// not give are left to Ranges.
func (id Identity) Encodings() (all []EPC) {
	var candidates []string
	switch {
	case id.pure != nil:
		candidates = append(id.pure.encodings(id.pure.values), id.pure.plusEncodings(id.pure.values)...)
	case id.element != nil:
		candidates = id.element.encodings()
	case !id.exact.IsZero():
		all = append(all, id.exact)
		if r, ok := decode(bitsOf(id.exact.String())); ok {
			bits, _ := r.bits()
			candidates = append(candidates, bits)
		}
	}
	for _, bits := range candidates {
		for _, unit := range [...]int{16, 8} {
			if e := pack(bits, unit); !slices.Contains(all, e) {
				all = append(all, e)
			}
		}
	}
	return all
}

// encodings returns the bits for each coding and filter value that can hold values,
// which may be only the first few.
func (s *scheme) encodings(values []string) (all []string) {
	for i := range s.codings {
		for filter := range 1 << s.codings[i].filterBits {
			if bits, err := s.encode(&s.codings[i], filter, values); err == nil {
				all = append(all, bits)
			}
		}
	}
	return all
}

func (s *scheme) plusEncodings(values []string) []string {
	if s.key.ai == "" {
		return nil
	}
	return s.element(values).plusEncodings()
}

func (e element) plusEncodings() (all []string) {
	for _, c := range e.plus {
		for filter := range 8 {
			all = append(all, combine([]string{c.head(filter)}, c.encode(e))...)
		}
	}
	return all
}

func (e element) encodings() []string {
	all := e.plusEncodings()
	if e.date != "" { // a link may give a date that is not in the tag
		all = append(all, e.undated().plusEncodings()...)
	}
	splits, _ := e.splits()
	for _, values := range splits {
		all = append(all, e.scheme.encodings(values)...)
	}
	return all
}
