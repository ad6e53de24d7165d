package epc

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// checkForms checks that every form leads to the others, and finds the tag.
func checkForms(t need.Failer, e EPC) Forms {
	t.Helper()
	f := e.Forms()
	for _, text := range []string{f.Hex, f.TagURI, f.URI, f.DigitalLink} {
		if text == "" {
			continue
		}
		id, err := ParseIdentity(text)
		if err != nil || !finds(id, e) || id.Forms().DigitalLink != f.DigitalLink {
			t.Fatalf("%s does not find %v: %v", text, e, err)
		}
		if got := id.Forms(); text != f.DigitalLink && got.URI != f.URI {
			t.Fatalf("%s gives %+v, want %+v", text, got, f)
		}
	}
	return f
}

func TestOwnCases(t *testing.T) {
	const link = "https://id.gs1.org/"
	for tagURI, want := range map[string]string{
		"sgtin-96:3.0614141.812345.6789":      "01/80614141123458/21/6789",
		"sgtin-96:0.000001.0000003.0":         "01/00000010000038/21/0",
		"sgtin-198:1.0614141.000006.007%2F.?": "",
		"sgtin-198:1.0614141.000001.007%2F.":  "01/00614141000012/21/007%2F.",
		"sscc-96:2.0614141.0000000004":        "00/006141410000000043",
		"sgln-96:0.061414112345..0":           "414/0614141123452",
		"sgln-195:0.0614141.00005.a%26b":      "414/0614141000050/254/a%26b", // a check digit of 0
		"grai-96:0.061414112345..7":           "8003/006141411234527",
		"grai-170:0.0614141.12345.0A":         "8003/006141411234520A",
		"giai-96:0.0614141.7":                 "8004/06141417",
		"giai-202:0.0614141.07":               "8004/061414107",
		"gsrn-96:0.0614141.0000000004":        "8018/061414100000000045",
		"gsrnp-96:0.0614141.1234567890":       "8017/061414112345678902",
		"gdti-96:0.0614141.12345.7":           "253/06141411234527",
		"gdti-113:0.0614141.12345.007":        "253/0614141123452007",
		"gdti-174:0.0614141.12345.x":          "253/0614141123452x",
		"cpi-96:0.0614141.7.8":                "8010/06141417/8011/8",
		"cpi-var:0.0614141.A%23.8":            "8010/0614141A%23/8011/8",
		"sgcn-96:0.0614141.12345.00":          "255/061414112345200",
		"itip-110:0.0614141.812345.01.02.7":   "8006/806141411234580102/21/7",
		"itip-212:0.0614141.812345.01.02.x":   "8006/806141411234580102/21/x",
	} {
		e, err := Parse(tagPrefix + tagURI)
		if (err != nil) != (want == "") {
			t.Errorf("%s: %v", tagURI, err)
		} else if err == nil && (checkForms(t, e).TagURI != tagPrefix+tagURI || e.Forms().DigitalLink != link+want) {
			t.Errorf("%s gives %+v, want %s", tagURI, e.Forms(), want)
		}
	}
	for _, tagURI := range []string{"gid-96:1.2.3", "usdod-96:15.1A2B3.9", "adi-var:63.1A2B3C..%23X"} {
		if f := checkForms(t, need.Must(Parse(tagPrefix+tagURI))); f.TagURI != tagPrefix+tagURI || f.DigitalLink != "" {
			t.Errorf("%s gives %+v", tagURI, f)
		}
	}
}

func TestRawIdentitiesAreNeverCutToFit(t *testing.T) {
	for _, text := range []string{
		"0123456789ABCDEFCDAB", "307C257BF7194E4000001A85", "3077FFFFFF194E4000001A85", "3074257BF7194E4000001A850000",
		"3074257BF7194E4000001A", "3174257BF4499602D2000001",
		"F7B795211411234538566CB0AFC4", "F73795211411234548566CB0AFC4",
	} {
		f := checkForms(t, need.Must(Parse(text)))
		if !strings.HasPrefix(f.URI, rawPrefix) || !strings.HasSuffix(f.URI, text) || f.TagURI+f.DigitalLink != "" {
			t.Errorf("got %+v", f)
		}
	}
}

func rowsOf(t *testing.T, name string) (rows [][]string) {
	for line := range strings.Lines(string(need.Shared(t, "vectors/"+name))) {
		rows = append(rows, strings.Split(line, "\t"))
	}
	if len(rows) < 100 {
		t.Fatalf("%s has only %d rows", name, len(rows))
	}
	return rows[1:]
}

func TestPublicValidVectors(t *testing.T) {
	for _, row := range rowsOf(t, "epc-valid.tsv") {
		got := checkForms(t, need.Must(Parse(row[1])))
		if got.TagURI != row[2] || row[3] != "" && got.URI != row[3] || row[4] != "" && got.DigitalLink != row[4] {
			t.Errorf("got %+v, want %q", got, row[:5])
		}
		if row[2] != "" && strings.TrimRight(need.Must(Parse(row[2])).String(), "0") != strings.TrimRight(row[1], "0") {
			t.Errorf("%s is not encoded as %s", row[2], row[1])
		}
	}
}

func TestPublicInvalidVectors(t *testing.T) {
	for _, row := range rowsOf(t, "epc-invalid.tsv") {
		id, err := ParseIdentity(row[1])
		if row[0] == "not_encodable" {
			need.NoError(t, err)
			_, err = Parse(tagPrefix + row[2] + ":0." + strings.SplitN(row[1], ":", 5)[4])
		}
		if raw := strings.HasSuffix(id.Forms().URI, ".x"+row[1]); (row[0] == "hex") != raw || raw != (err == nil) {
			t.Errorf("%q gives %+v, %v", row[:4], id.Forms(), err)
		}
	}
}

func TestParseNamesTheCause(t *testing.T) {
	for text, want := range map[string]string{
		" ": "empty", "3.00833E+23": "spreadsheet", "123": "odd number", "pallet": "neither hex",
		strings.Repeat("ab", 65): "1 to 64 bytes", strings.Repeat("ab", 9999): "at most",
		"urn:epc:raw:16.xAB":                                 "8 bits",
		"urn:epc:id:sgtin:0614141.812345.6789":               "bits open",
		"urn:epc:id:pgln:0614141.12345":                      "none of those",
		"urn:epc:id:gid:1.2":                                 "3 components",
		"urn:epc:tag:sgtin-64:3.0614141.812345.1":            "no such length",
		"urn:epc:tag:sgtin-96:8.0614141.812345.1":            "filter",
		"urn:epc:tag:sgtin-96:3.0614141.81234.1":             "item reference of the SGTIN must have 6",
		"urn:epc:tag:sgtin-96:3.0614141.812345.01":           "leading zero",
		"urn:epc:tag:sgtin-96:3.0614141.812345.274877906944": "too large",
		"https://id.gs1.org/01/80614141123459/21/1":          "check digit",
		"https://id.gs1.org/01/80614141123458":               "class of things",
		"https://example.com/about":                          "no key",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: got %v, want an error about %q", text, err, want)
		}
	}
	id := need.Must(ParseIdentity("http://brand.example/p/01/614141123452/10/LOT/21/a%2Fb?linkType=all"))
	_, err := id.EPC()
	onlyLink := Forms{DigitalLink: "https://id.gs1.org/01/00614141123452/21/a%2Fb"}
	if id.Forms() != onlyLink || !errors.Is(err, ErrBitsOpen) {
		t.Errorf("got %+v, %v", id.Forms(), err)
	}
}

func TestAdd(t *testing.T) {
	for first, want := range map[string]string{
		tagPrefix + "sgtin-96:3.0614141.812345.99":           "812345.101",
		tagPrefix + "sgtin-198:3.0614141.812345.A007":        "812345.A009",
		tagPrefix + "sscc-96:3.0614141.0000000009":           ".0000000011",
		tagPrefix + "sscc-96:3.0614141.9999999999":           "",
		tagPrefix + "sgtin-198:3.0614141.812345.A":           "",
		tagPrefix + "sgtin-96:3.0614141.812345.274877906942": "",
		"0x00ff": "x0101", "ff fe": "", "F73795211411234538566CB0AFC4": "",
	} {
		got, err := need.Must(Parse(first)).Add(2)
		if (err != nil) != (want == "") || !strings.HasSuffix(got.Forms().URI, want) {
			t.Errorf("%s + 2 = %+v, %v; want %q", first, got.Forms(), err, want)
		}
	}
}

func drawValues(t *rapid.T, s *scheme) (values []string) {
	for _, c := range s.components {
		least, most := c.sizes(values)
		alphabet := c.alphabet
		if rapid.Bool().Draw(t, "numeric") {
			alphabet = digits
		}
		value := rapid.StringOfN(rapid.RuneFrom([]rune(alphabet)), least, most, -1).Draw(t, c.name)
		if c.integer {
			value = rebase(value[:min(len(value), c.bits*3/10)], 10, 10)
		}
		values = append(values, value)
	}
	return values
}

func TestEverySchemeRoundTrips(t *testing.T) {
	for _, s := range schemes {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			seeded.Check(t, func(t *rapid.T) {
				values := drawValues(t, s)
				id := need.Must(ParseIdentity(s.pureURI(values)))
				encodings := id.Encodings()
				e := encodings[rapid.IntRange(0, 9999).Draw(t, "encoding")%len(encodings)]
				f := checkForms(t, e)
				if f.DigitalLink != id.Forms().DigitalLink || f.TagURI != "" && f.URI != s.pureURI(values) {
					t.Fatalf("%q gives %+v", values, f)
				}

				fixed := rapid.IntRange(0, len(values)).Draw(t, "fixed")
				stars := append(slices.Clone(values[:fixed]), slices.Repeat([]string{"*"}, len(values)-fixed)...)
				p := need.Must(ParsePattern(strings.Replace(s.pureURI(stars), purePrefix, PatternPrefix, 1)))
				if !p.Matches(e) || !inRanges(p.Ranges(), e) {
					t.Fatalf("%q and %v: matches %v, in range %v", stars, e, p.Matches(e), inRanges(p.Ranges(), e))
				}
			})
		})
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"3074257BF7194E4000001A85", "urn:epc:tag:adi-var:3.35962.PQ7VZ4.M3", "urn:epc:raw:8.xAB",
		"urn:epc:id:cpi:0614141.A.1",
		"https://id.gs1.org/01/79521141123453/21/32a%2Fb?17=220630", "https://x/8006/806141411234580102/21/7",
		"urn:epc:idpat:sgtin:0614141.*.*", `(01) 80614141123458 (21) a\(10) (17) 220630`,
		"]d2018061414112345810LOT\x1d216789", "30-74-25-7B-F7-19-4E-40", "(414)0614141123452(254)7",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if id, err := ParseIdentity(text); err == nil && len(id.Encodings()) > 0 {
			checkForms(t, id.Encodings()[0])
		}
		if key := PlaceKey(text); PlaceKey(key) != key {
			t.Fatalf("%q has the key %q, which has another", text, key)
		}
		if p, err := ParsePattern(text); err == nil {
			p.Ranges()
		}
	})
}

func FuzzBits(f *testing.F) {
	for _, seed := range []string{
		"3074257BF7194E4000001A85", "F0395211415E87A145BAFB4D19A8C0E4",
		"3B5E0C93C79D00C72CF4D76DF8E70C40", "F73795211411234538566CB0AFC4",
	} {
		f.Add(need.Hex(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if e, err := FromBytes(b); err == nil {
			checkForms(t, e)
			_, _ = e.Add(1)
		}
	})
}
