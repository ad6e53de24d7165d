package epc

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func inRanges(ranges []Range, e EPC) bool {
	holds := func(r Range, b []byte) bool { return bytes.Compare(r.Low, b) <= 0 && bytes.Compare(b, r.High) <= 0 }
	return slices.ContainsFunc(ranges, func(r Range) bool {
		return holds(r, e.Bytes()) && (r.AfterDate == nil || holds(*r.AfterDate, e.Bytes()[DateEnd:]))
	})
}

// finds reports whether a look-up by the identity would come to e.
func finds(id Identity, e EPC) bool {
	return id.Matches(e) && (slices.Contains(id.Encodings(), e) || e.HasData() && inRanges(id.Ranges(), e))
}

// drawPlus returns an EPC of a "+" scheme for the values, perhaps with a date and a batch.
func drawPlus(t *rapid.T, s *scheme, values []string) EPC {
	c, e := rapid.SampledFrom(s.plus).Draw(t, "coding"), s.element(values)
	if c.dated {
		e.dateAI = rapid.SampledFrom(dateAIs).Draw(t, "AI")
		e.date = rapid.StringMatching(`\d\d0[1-9][0-2]\d`).Draw(t, "date")
	}
	filter := rapid.IntRange(0, 15).Draw(t, "filter")
	bits := c.head(filter) + rapid.SampledFrom(c.encode(e)).Draw(t, "bits")
	if filter >= dataFollows {
		bits += bitsOf("10") + mixed.encode("LOT7")[0]
	}
	return pack(bits, 16)
}

func TestPlusTagsAreFoundAsTheirTranslationsAre(t *testing.T) {
	withKey := slices.DeleteFunc(slices.Clone(schemes), func(s *scheme) bool { return s.plus == nil })
	seeded.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(withKey).Draw(t, "scheme")
		values := drawValues(t, s)
		e, link := drawPlus(t, s, values), s.digitalLink(values)
		if got := e.Forms().ItemURI(); got != link {
			t.Fatalf("%v is the item %s, want %s", e, got, link)
		}
		for _, form := range []string{link, link + "?17=301231", s.pureURI(values)} {
			if !finds(need.Must(ParseIdentity(form)), e) {
				t.Fatalf("%s does not find %v", form, e)
			}
		}

		// The other item shares some components, or all.
		other := drawValues(t, s)
		shared := rapid.IntRange(0, len(values)).Draw(t, "shared")
		if copy(other, values[:shared]); s.check(other) != nil {
			other = values
		}
		if got := need.Must(ParseIdentity(s.pureURI(other))).Matches(e); got != (s.digitalLink(other) == link) {
			t.Fatalf("%q matches %v: %v", other, e, got)
		}
		p := Pattern{s, other[:rapid.IntRange(0, len(other)).Draw(t, "fixed")]}
		want := slices.ContainsFunc(need.Must(ParseIdentity(link)).Encodings(), func(classic EPC) bool {
			return classic.Forms().TagURI != "" && p.Matches(classic)
		})
		if p.Matches(e) != want || want && !inRanges(p.Ranges(), e) {
			t.Fatalf("%q and %v: matches %v, want %v", p.fixed, e, p.Matches(e), want)
		}
	})
}

func TestPlaceKey(t *testing.T) {
	const site = "https://id.gs1.org/414/0614141007776"
	for want, forms := range map[string][]string{
		site: {
			"urn:epc:id:sgln:0614141.00777.0", "urn:epc:id:sgln:061414100.777.0", site + "/254/0",
			"http://example.com/a/414/0614141007776/", "(414) 0614141 00777 6", "]C14140614141007776",
		},
		site + "/254/a%2Fb": {"urn:epc:id:sgln:0614141.00777.a%2Fb", "(414)0614141007776(254)a/b"},
	} {
		for _, form := range forms {
			if got := PlaceKey(form); got != want {
				t.Errorf("%s has the key %s, want %s", form, got, want)
			}
		}
	}
	for _, own := range []string{
		"", "Dock 3", "(annex)", "urn:epc:id:pgln:0614141.00777", "https://id.gs1.org/417/0614141007776",
		site + "/dock/3", site + "#3", site + "?dock=3", strings.TrimSuffix(site, "6") + "5", "(00)106141411234567897",
	} {
		if got := PlaceKey(own); got != own {
			t.Errorf("%s has the key %s", own, got)
		}
	}
}
