package admin

import (
	"context"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

const (
	// maxListedItems is how many items of one list a listedItems remembers.
	maxListedItems = 1_000_000
	// maxListedCodings is how many EPCs it remembers of each. Every row of the item searches them.
	maxListedCodings = 16
)

// itemLink returns the Digital Link that all codings of an item share, or "" if it has none.
func itemLink(f epc.Forms) string { return epc.Forms{DigitalLink: f.DigitalLink}.ItemURI() }

func hasDate(f epc.Forms) bool { return f.DigitalLink != itemLink(f) }

// datesDiffer reports whether two codings of one item both have a date, and not the same one.
func datesDiffer(a, b epc.Forms) bool {
	return hasDate(a) && hasDate(b) && a.DigitalLink != b.DigitalLink
}

// asBarcode returns what an identity names if its hex digits are in truth a barcode's: an SSCC,
// or an element string without brackets. Such digits are always taken as hex first.
func asBarcode(id epc.Identity) (epc.Identity, bool) {
	digits := id.Forms().Hex
	for _, text := range []string{"(00)" + digits, "]C1" + digits} {
		if barcode, err := epc.ParseIdentity(text); err == nil {
			return barcode, true
		}
	}
	return epc.Identity{}, false
}

// listedItems are some EPCs of a list, by itemLink.
type listedItems map[string][]epc.EPC

func (l listedItems) add(e epc.EPC) {
	link := itemLink(e.Forms())
	hasRoom := len(l) < maxListedItems && len(l[link]) < maxListedCodings
	if link != "" && hasRoom && !slices.Contains(l[link], e) {
		l[link] = append(l[link], e)
	}
}

// bitsForListed is bitsFor for a row of a list. The store has none of the list's tags until
// its end, so the earlier rows that left bits open or had data are remembered here.
func (s *Service) bitsForListed(ctx context.Context, id epc.Identity, earlier listedItems) (epc.EPC, error) {
	bits, err := s.bitsFor(ctx, id)
	if err != nil {
		return bits, err
	}
	if _, err := id.EPC(); err == nil && !bits.HasData() {
		return bits, nil
	}
	listed := earlier[itemLink(id.Forms())]
	if i := slices.IndexFunc(listed, id.Matches); i >= 0 && !slices.Contains(listed, bits) {
		return listed[i], nil
	}
	earlier.add(bits)
	return bits, nil
}
