package taglist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

const (
	// maxDoubts is how many lines the warnings about damage name.
	maxDoubts = 20
	// reach is how many rows on each side of a value are its neighbours.
	reach = 4
	// fullSize is the size in bytes of the shortest EPC that GS1 has ever defined.
	fullSize = 8
	// shortBy is how many bytes a value lacks if it is far shorter than another.
	shortBy = 4

	confirmCure = "If it is right, put 0x before it."
)

// A doubt is a reason to think that a row, though it can be read, is not what was meant.
type doubt struct {
	line   int64
	epc    epc.EPC
	reason string
}

// doubts holds the first few, with each EPC once, and counts the rest.
type doubts struct {
	first []doubt
	more  int64
}

func (d *doubts) add(next doubt) {
	switch {
	case slices.ContainsFunc(d.first, func(known doubt) bool { return known.epc == next.epc }):
	case len(d.first) == maxDoubts:
		d.more++
	default:
		d.first = append(d.first, next)
	}
}

// A value is an EPC that is compared with its neighbours.
type value struct {
	line    int64
	epc     epc.EPC
	size    int
	decimal bool // it has no letter, so a spreadsheet takes it for a number
	exempt  bool // its spelling, such as 0x or a URI, vouches for it
}

// A damageWatch looks for EPCs that are probably damaged, as they stream past.
type damageWatch struct {
	window []value // the last rows, of which those from index judged on still wait for neighbours
	judged int

	found doubts
	// unpadded are short numbers among other short values. They count only if padded.
	unpadded doubts
	padded   bool // a value of full size starts with zeros
	barcodes [len(barcodes)]barcodeTally
}

// see takes a good row, and its EPC as it was written.
func (w *damageWatch) see(row Row, written string) {
	bits := row.EPC.Bytes()
	v := value{line: row.Line, epc: row.EPC, size: len(bits)}
	digits := strings.Trim(strings.ReplaceAll(written, " ", ""), `'="`)
	v.decimal = isDecimal(digits)
	v.exempt = !allHex(digits)
	if !v.exempt {
		w.tallyBarcode(v, digits)
	}
	w.padded = w.padded || v.size >= fullSize && bits[0] == 0
	if !v.exempt && isHexText(bits) {
		w.found.add(doubt{v.line, v.epc, "the EPC is the text of another, " +
			"as if a program had turned it into hex twice. " + confirmCure})
	}
	w.window = append(w.window, v)
	if len(w.window)-w.judged > reach {
		w.judgeNext()
	}
	if w.judged > reach {
		w.window = slices.Delete(w.window, 0, 1)
		w.judged--
	}
}

func isDecimal(s string) bool { return strings.Trim(s, "0123456789") == "" }

// isHexText reports whether bytes are the 24 hex digits of a 96-bit EPC, as characters.
func isHexText(b []byte) bool { return len(b) == 24 && allHex(string(b)) && !isDecimal(string(b)) }

// finish judges the last rows, which have no more neighbours to wait for.
func (w *damageWatch) finish() {
	for w.judged < len(w.window) {
		w.judgeNext()
	}
}

// judgeNext doubts a value if most of its neighbours are far longer.
func (w *damageWatch) judgeNext() {
	v := w.window[w.judged]
	around := w.window[max(w.judged-reach, 0):]
	w.judged++
	if v.exempt || v.size >= fullSize {
		return
	}
	longer := 0
	for _, other := range around {
		if other.size >= max(fullSize, v.size+shortBy) {
			longer++
		}
	}
	const (
		lostZeros = "the EPC is far shorter than others in the list: a spreadsheet has probably dropped " +
			"its leading zeros. Format the column as text, and fill it again from the source. " + confirmCure
		cutOff = "the EPC is far shorter than its neighbours: it was probably cut off, " +
			"or has lost its leading zeros. " + confirmCure
	)
	standsOut := 2*longer > len(around)-1
	switch {
	case standsOut && v.decimal:
		w.found.add(doubt{v.line, v.epc, lostZeros})
	case standsOut:
		w.found.add(doubt{v.line, v.epc, cutOff})
	case v.decimal:
		w.unpadded.add(doubt{v.line, v.epc, lostZeros})
	}
}

// warnings returns one for each of the first lines in doubt, and one for all the others.
func (w *damageWatch) warnings() (texts []string) {
	var kinds []doubts // of two for one line, the first is given
	for _, tally := range w.barcodes {
		if tally.lead > 0 {
			kinds = append(kinds, tally.doubts)
		}
	}
	kinds = append(kinds, w.found)
	if w.padded {
		kinds = append(kinds, w.unpadded)
	}
	var all []doubt
	var listed doubts
	for _, kind := range kinds {
		all = append(all, kind.first...)
		listed.more += kind.more
	}
	slices.SortStableFunc(all, func(a, b doubt) int { return cmp.Compare(a.line, b.line) })
	for _, d := range all {
		listed.add(d)
	}
	for _, d := range listed.first {
		texts = append(texts, fmt.Sprintf("Line %d: %s", d.line, d.reason))
	}
	if listed.more > 0 {
		texts = append(texts, fmt.Sprintf("Further rows that are in doubt: %d.", listed.more))
	}
	return texts
}
