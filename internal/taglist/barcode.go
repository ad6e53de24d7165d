package taglist

import (
	"fmt"
	"regexp"
	"strings"
)

// A barcode is a way in which a scanner types one. Its digits are also hex.
type barcode struct {
	shape *regexp.Regexp // its group is the key, which ends with a check digit
	what  string
	cure  string
}

const (
	unbracketed = "a barcode's element string without its brackets"
	bracketCure = "write it as in (01)80614141123458(21)6789, or give the EPC that the tag holds"
)

var barcodes = [...]barcode{
	{regexp.MustCompile(`^(\d{8})$`), "a barcode's GTIN-8", "give the EPC that the tag holds"},
	{regexp.MustCompile(`^(\d{12,14})$`), "a barcode's GTIN", "give the EPC that the tag holds"},
	{regexp.MustCompile(`^(\d{18})$`), "a barcode's SSCC", "put (00) before it, or give the EPC that the tag holds"},
	{regexp.MustCompile(`^00(\d{18})$`), unbracketed, "write its start as (00), or give the EPC that the tag holds"},
	// After a GTIN comes a serial number, a batch or a date.
	{regexp.MustCompile(`^01(\d{14})(?:$|\x1D|21.|10.|1[1357]\d\d[01]\d[0-3]\d)`), unbracketed, bracketCure},
	{regexp.MustCompile(`^414(\d{13})(?:$|\x1D|254.)`), unbracketed, bracketCure},
	{regexp.MustCompile(`^80030(\d{13})`), unbracketed, bracketCure},
}

// matchBarcode returns the index of the shape that a text has, or -1, and whether its check digit is right.
func matchBarcode(text string) (index int, checked bool) {
	const shortest = 8
	if len(text) < shortest || !isDecimal(text[:shortest]) {
		return -1, false
	}
	for i, b := range barcodes {
		if match := b.shape.FindStringSubmatch(text); match != nil {
			return i, hasCheckDigit(match[1])
		}
	}
	return -1, false
}

// hasCheckDigit applies GS1's rule: the digits, weighed 1, 3, 1, ... from the right, add up to
// a multiple of ten. A number that is mostly leading zeros is a counter, and no key.
func hasCheckDigit(key string) bool {
	sum := 0
	for i := range len(key) {
		sum += int(key[len(key)-1-i]-'0') * (1 + 2*(i%2))
	}
	return sum%10 == 0 && 2*len(strings.TrimLeft(key, "0")) > len(key)
}

// A barcodeTally is kept for each shape. One number in ten has a right check digit by
// chance, so a list is doubted only if most of its values of that shape have one.
type barcodeTally struct {
	doubts
	lead int64 // of the right check digits over the wrong
}

func (w *damageWatch) tallyBarcode(v value, digits string) {
	i, checked := matchBarcode(digits)
	switch {
	case checked:
		w.barcodes[i].lead++
		w.barcodes[i].add(doubt{v.line, v.epc, "the EPC was read as hex, but looks like " + barcodes[i].what +
			", which no tag would match: " + barcodes[i].cure + ". " + confirmCure})
	case i >= 0:
		w.barcodes[i].lead--
	}
}

// blameBarcode gives the likelier cause if a row was refused for an EPC that is a barcode.
func blameBarcode(cell string, cause error) error {
	i, checked := matchBarcode(cell)
	if !checked {
		return cause
	}
	if _, isEPC := cellBits(cell); isEPC { // the fault is in another cell
		return cause
	}
	return fmt.Errorf("this is no EPC in hex, and looks like %s: %s", barcodes[i].what, barcodes[i].cure)
}
