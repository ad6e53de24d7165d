package epc

import (
	"slices"
	"strings"
)

// DateEnd is the number of bytes of a DSGTIN+ before its GTIN: the header, the filter value
// and the date.
const DateEnd = 4

// A Range is the byte strings from Low to High, both included.
type Range struct {
	Low, High []byte
	// AfterDate, unless nil, narrows a range of DSGTIN+ to those whose bytes from DateEnd
	// on lie in it.
	AfterDate *Range
}

// startingWith returns the range of the EPCs that start with these bits.
func startingWith(bits string) Range {
	highest := bits + strings.Repeat("1", 8*maxSize-len(bits))
	return Range{Low: pack(bits, 8).Bytes(), High: pack(highest, 8).Bytes()}
}

// ranges returns where the EPCs lie whose key starts with one of these bit strings. Unless
// they are dated, it takes only those whose four bits after the header are at least from.
func (c plusCoding) ranges(keys []string, from int) (all []Range) {
	for _, key := range keys {
		if c.dated {
			r := startingWith(uintBits(uint64(c.header), 8))
			r.AfterDate = new(startingWith(key))
			all = append(all, r)
			continue
		}
		for filter := from; filter < 2*dataFollows; filter++ {
			all = append(all, startingWith(c.head(filter)+key))
		}
	}
	return all
}

// item returns the GS1 key and qualifier of a form that leaves bits open, if it has them.
func (id Identity) item() (element, bool) {
	switch {
	case id.element != nil:
		return id.element.undated(), true
	case id.pure != nil && id.pure.key.ai != "":
		return id.pure.element(id.pure.values), true
	}
	return element{}, false
}

// Ranges returns where in a sorted index those EPCs of the identity lie that have data, and
// so are too many for Encodings. Other EPCs can lie there too: Matches tells them apart.
func (id Identity) Ranges() (all []Range) {
	item, ok := id.item()
	if !ok {
		return nil
	}
	for _, c := range item.plus {
		all = append(all, c.ranges(c.encodeKey(item), dataFollows)...)
	}
	return all
}

// Matches reports whether e has this form. A date or other data, in either, plays no part
// unless the form fixes the bits.
func (id Identity) Matches(e EPC) bool {
	if id.pure == nil && id.element == nil {
		return slices.Contains(id.Encodings(), e)
	}
	bits := bitsOf(e.String())
	item, hasItem := id.item()
	if r, ok := decode(bits); ok {
		if id.pure != nil {
			return r.scheme == id.pure.scheme && slices.Equal(r.values, id.pure.values)
		}
		return r.scheme == item.scheme && r.element(r.values) == item
	}
	plus, ok := decodePlus(bits)
	return ok && hasItem && plus.undated() == item
}

// HasData reports whether e is of a "+" scheme, and holds a date or further AIDC data beside
// its identity.
func (e EPC) HasData() bool {
	if e.IsZero() || e.bytes[0] < firstPlusHeader {
		return false
	}
	bits := bitsOf(e.String())
	plus, ok := decodePlus(bits)
	return ok && (plus.date != "" || hasAIDCData(bits))
}

// ItemURI returns the URI by which events name the thing that has these forms. That is the
// pure identity URI. A "+" scheme has none, and gives its Digital Link without the date.
// Any other bits give their raw URI.
func (f Forms) ItemURI() string {
	if f.DigitalLink == "" || strings.HasPrefix(f.URI, purePrefix) {
		return f.URI
	}
	link, _, _ := strings.Cut(f.DigitalLink, "?")
	return link
}
