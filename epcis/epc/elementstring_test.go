package epc

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestElementStrings(t *testing.T) {
	const gtin, item = "(01)80614141123458", "01/80614141123458/21/"
	for text, want := range map[string]string{
		gtin + "(21)6789":                               item + "6789",
		"(21) 67 89 (10) A (01) 8 0614141 12345 8":      item + "6789",
		gtin + "(17)220630(3103)000500(21)6789":         item + "6789?17=220630",
		gtin + "(21)A(1)(b)(55)":                        item + "A%281%29%28b%29%2855%29",
		gtin + `(21)A\(10)B`:                            item + "A%2810%29B",
		"(01)614141123452(21)1":                         "01/00614141123452/21/1",
		"(00) 1 0614141 123456789 7":                    "00/106141411234567897",
		"(00)106141411234567897" + gtin + "(37)4":       "00/106141411234567897",
		"]C100106141411234567897":                       "00/106141411234567897",
		"]d201806141411234581722063010LOT\x1d216789":    item + "6789?17=220630",
		"^0180614141123458216789^10LOT":                 item + "6789",
		"018061414112345821XYZ":                         item + "XYZ",
		"]Q1https://example.com/01/80614141123458/21/7": item + "7",
	} {
		if id, err := ParseIdentity(text); err != nil || id.Forms() != (Forms{DigitalLink: linkRoot + "/" + want}) {
			t.Errorf("%q gives %+v, %v; want %s", text, id.Forms(), err, want)
		}
	}
	for text, want := range map[string]string{
		"(01)80614141123459(21)1": "check digit", "(00)106141411234567890": "check digit",
		"018061414112345921XYZ": "check digit", gtin: "lacks the serial number (21)", "]C101806141": "14 digits",
		gtin + "(21)1(17)2206": `write it as \(`, gtin + "(21)": "no value", gtin + "(21)1(21)2": "two values",
		gtin + "(21)1 pallet": "space", gtin + "(21)1(00)106141411234567897": "two things",
		"(417)0614141007776": "no key", "(pallet)": "starts with", "]C155": "no application identifier",
		"2026-03-02": "neither hex",
	} {
		if _, err := ParseIdentity(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error about %q", text, err, want)
		}
	}
	for _, digits := range []string{"106141411234567897", "00106141411234567897", "0180614141123458216789"} {
		if e, err := Parse(digits); err != nil || e.String() != digits {
			t.Errorf("%s is no longer hex: %v, %v", digits, e, err)
		}
	}
}

func TestAnElementStringNamesWhatItsLinkDoes(t *testing.T) {
	withKey := slices.DeleteFunc(slices.Clone(schemes), func(s *scheme) bool { return s.key.ai == "" })
	seeded.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(withKey).Draw(t, "scheme")
		e := s.element(drawValues(t, s))
		pairs := [][2]string{{s.key.ai, e.value}, {"10", "LOT"}, {"3103", "000500"}}
		if s.key.qualifier != "" {
			pairs = append(pairs, [2]string{s.key.qualifier, e.qualifier})
		}
		printed, scanned := "", "]d2"
		for _, pair := range rapid.Permutation(pairs).Draw(t, "order") {
			printed += "(" + pair[0] + ") " + strings.ReplaceAll(pair[1], "(", `\(`) + " "
			scanned += pair[0] + pair[1]
			if predefinedLength(pair[0]) == 0 {
				scanned += "\x1d"
			}
		}
		for _, text := range []string{printed, scanned} {
			if got := need.Must(ParseIdentity(text)).String(); got != e.digitalLink() {
				t.Fatalf("%q gives %s, want %s", text, got, e.digitalLink())
			}
		}
	})
}
