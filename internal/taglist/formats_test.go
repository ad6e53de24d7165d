package taglist

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/taglist/csvtext"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const (
	pallet = "3074257BF7194E4000001A85"
	crate  = "3074257BF7194E4000001A86"
	pure   = "urn:epc:id:sgtin:0614141.812345.6789"
)

func workbook(sheets ...[][]any) string {
	book := excelize.NewFile()
	for i, rows := range sheets {
		name := fmt.Sprint("Sheet", i+1)
		need.Must(book.NewSheet(name))
		for j, row := range rows {
			need.Must(0, book.SetSheetRow(name, fmt.Sprint("A", j+1), &row))
		}
	}
	return need.Must(book.WriteToBuffer()).String()
}

var formatCases = []struct {
	input string
	want  []string
}{
	{"sep=;\rEPC (hex);Label\r" + pallet + ";a,b", []string{"3 " + pallet + "   a,b"}},
	{"Dec 24\n\nlabel\tepc\n5\" pipe\t=\"0123\"", []string{`4 0123   5" pipe`}},
	{"# label, epc\nepc,label\nAB,CD\n# it's \"over\n\ufeffepc,label\nEF", []string{"3 AB   CD", "6 EF"}},
	{"epc,label\nAB,CD\nlabel,epc\nAB,CD", []string{"2 AB", "second header"}},
	{pallet + "\nepc\n" + crate, []string{"line 1: this looks like a tag", "3 " + crate}},
	{"label,epc\n#1,AB\n\"#2\",CD", []string{"line 2: the line starts like a comment", "3 CD   #2"}},
	{
		"epc\n#N/A\n300833000000000000000000\n0x300833000000000000000000\nABC",
		[]string{"line 2", "line 3: the EPC ends in zeros", "4 3008", "odd number"},
	},
	{"epc,secret\nAB,1.23457E+31\nCD,123", []string{"rounded this secret", "the secret has an odd number"}},
	{"epc,key\nAB,CD", []string{"may have secrets in column 2"}},
	{"epc,label\nAB,K\xfchl\nCD,\xcf\xf0\xe8\xe2\xe5\xf2", []string{"Kühl", "does not read as Windows-1252"}},
	{"epc,label\nAB,Kühl\nCD,K\xfchl", []string{"Kühl", "unlike the text before it"}},
	{"epc\n" + pure, []string{"give hex or a tag URI"}},
	{
		"Delivery\n\n" + pallet + "\n" + pallet + " " + crate,
		[]string{"3 " + pallet, "line 4: the EPC may be several values"},
	},
	{"2026\n" + pallet, []string{"line 1: this may be a title", "2 " + pallet}},
	{"TID\n\nE28011302000352E3D1C08A1", []string{`line 1 has "TID"`}},
	{"Tag:3074 257B F719 4E40 0000 1A85, Ant:0\nTag:30", []string{"1 " + pallet, "line 2"}},
	{
		`{"epc":{"hex":"AB"},"label":"'=1"}` + "\n" + `{"epc":12}` + "\n" + `{"epc":"AB","epc":"CD"}` + "\n{",
		[]string{"1 AB   '=1", "not a JSON string", "two columns", "line 4"},
	},
	{`[{"epc":"AB"}]`, []string{"one JSON document"}},
	{
		workbook(
			[][]any{{"Notes"}},
			[][]any{{"Title"}, {}, {"EPC", "Secret", "Label"}, {"1000", "", 7}, {3.00833e23}, {"AB", 1234}},
		),
		[]string{"4 1000   7", "line 5: the epc is in a numeric cell", "line 6: the secret is in a numeric cell"},
	},
	{workbook([][]any{{pallet}}, [][]any{{crate}}), []string{"more than one sheet"}},
	{"PK\x03\x04", []string{"no sound xlsx"}},
}

func TestFormats(t *testing.T) {
	for i, c := range formatCases {
		got := describe(iotest.OneByteReader(strings.NewReader(c.input)))
		if !slices.EqualFunc(got, c.want, strings.Contains) {
			t.Errorf("case %d gives %q, want %q", i, got, c.want)
		}
	}
}

func TestASecretLetsBitsStayOpen(t *testing.T) {
	for row, err := range Read(strings.NewReader("epc,secret\n" + pure + ",AB")) {
		if err != nil || !row.IsOpen || row.Open.Forms().URI != pure || row.EPC != row.Open.Encodings()[0] {
			t.Errorf("got %+v, %v", row, err)
		}
	}
}

func TestEveryFormatGivesTheSameRow(t *testing.T) {
	label := rapid.StringOfN(rapid.RuneFrom([]rune(`'=+#",;| abü`)), 0, 6, -1).
		Filter(func(s string) bool { return CheckLabel(s) == nil && !otherCodePage.MatchString(s) })
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	seeded.Check(t, func(t *rapid.T) {
		id, label := seeded.Bytes(12, 32).Draw(t, "EPC"), label.Draw(t, "label")
		digits := fmt.Sprintf(rapid.SampledFrom([]string{"%#x", "% X", "% #x"}).Draw(t, "hex"), id)
		var table strings.Builder
		writer := csv.NewWriter(&table)
		writer.Comma = rapid.SampledFrom([]rune(",;\t|")).Draw(t, "separator")
		records := [][]string{{"Delivery"}, {"RSSI", "Label", "EPC"}, {"-60", csvtext.Escape(label), digits}}
		need.NoError(t, writer.WriteAll(records))
		check := func(input, label string) {
			want := fmt.Sprintf(" %X   %s", id, label)
			if got := describe(strings.NewReader(input)); len(got) != 1 || got[0][1:] != want {
				t.Fatalf("%q gives %q, want %q", input, got, want)
			}
		}
		encoder := rapid.SampledFrom(encodings).Draw(t, "encoding").NewEncoder()
		end := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "end")
		save := func(text string) string { return need.Must(encoder.String(strings.ReplaceAll(text, "\n", end))) }
		check(save(table.String()), label)
		check(save(string(need.Must(json.Marshal(map[string]string{"epc": digits, "label": label})))+"\n"), label)
		check(save("# tags\n"+digits+"\n"), "")
		check(save(fmt.Sprintf("Tag:% X, Ant:0\n", id)), "")
		if rapid.IntRange(0, 9).Draw(t, "workbook") == 0 {
			check(workbook([][]any{{"EPC", "Label"}, {digits, csvtext.Escape(label)}}), label)
		}
	})
}

func TestSetMemoryKeepsTheDialectOrRefuses(t *testing.T) {
	rows := map[int64]Row{3: {EPC: need.Must(epc.Parse("AB")), Memory: []byte{1}}}
	got, err := withMemory([]byte("Title\repc;label\rab; \"K\xfchl\"\r"), rows)
	if want := "Title\repc;label;memory\rab; \"K\xfchl\";01\r"; string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	for _, input := range []string{pallet, `{"epc":"AB"}`, "\xff\xfee\x00p\x00c\x00", workbook([][]any{{"epc"}})} {
		if _, err := withMemory([]byte(input), nil); !errors.Is(err, errReadOnly) {
			t.Errorf("got %v", err)
		}
	}
}

// FuzzSetMemory checks that a list which is written back reads as it did.
func FuzzSetMemory(f *testing.F) {
	for _, c := range formatCases {
		f.Add([]byte(c.input))
	}
	for _, export := range exports(f) {
		f.Add(export)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		rows := map[int64]Row{}
		for row, err := range Read(bytes.NewReader(input)) {
			if err == nil {
				rows[row.Line] = Row{EPC: row.EPC, Memory: []byte{1}}
			}
		}
		if written, err := withMemory(input, rows); err == nil {
			before, after := describe(bytes.NewReader(input)), describe(bytes.NewReader(written))
			if !slices.Equal(before, after) {
				t.Fatalf("%q became %q", before, after)
			}
		}
	})
}

func TestNoTagIsLostOrMisreadInSilence(t *testing.T) {
	const a, b = "3074257BF7194E4000001A85", "3074257BF7194E4000001A86"
	for list, want := range map[string]string{
		"Tag,EPC Number\n1001," + a:                  a,
		"Tag,EPC (96 bit)\n1001," + a:                "name the right one epc",
		"epc,HMAC key\n" + a + ",00":                 "may have secrets",
		"epc;label\n#NV;a\n" + a + ";b":              "line 2",
		"epc;label\n#WERT!;a\n" + a + ";b":           "line 2",
		"epc;label\n########;a\n" + a + ";b":         "line 2",
		"epc,note\n" + a + ",\"5 inch\n" + b + `,7"`: "would hide the tag on line 3",
	} {
		if got := strings.Join(describe(strings.NewReader(list)), "\n"); !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", list, got, want)
		}
	}
}
