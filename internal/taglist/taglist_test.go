package taglist

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// describe returns a line for each row or error.
func describe(input io.Reader) (lines []string) {
	for row, err := range Read(input) {
		if err != nil {
			lines = append(lines, err.Error())
		} else {
			text := fmt.Sprintf("%d %v %s %x %s", row.Line, row.EPC, row.Transform, row.Secret, row.Label)
			lines = append(lines, text)
		}
	}
	return lines
}

func TestRead(t *testing.T) {
	for input, want := range map[string][]string{
		"epc\nAB\n\ncd": {"2 AB   ", "4 CD   "},
		"\ufeffLabel, EPC ,x\r\n\"a,b\",AB,1\r\n,": {"2 AB   a,b"},
		"secret,transform,epc\n0x0A 0b,hmac,AB":    {"2 AB hmac 0a0b "},
		"epc,label\nAB":                            {"2 AB   "},
		"epc\n":                                    nil,
		"":                                         {"it is empty"},
		"AB,x\nCD,y":                               {"must name the columns"},
		"epc,EPC\nAB,CD":                           {"two columns"},
		"epc\n3.00833E+23\nAB":                     {"line 2: a spreadsheet", "3 AB"},
		"epc,secret\nAB,xyz":                       {"line 2: the secret is not"},
		"epc,label\nAB,a,b":                        {"line 2: the row has 3 cells"},
		"epc,label\nAB,\"a\nb\"\nCD,\x81": {
			"2 AB   a b",
			"line 4: the label is not UTF-8",
		},
		"epc,label\nAB,\"open\nCD,x": {"cannot be read: line 2: a quote is left open"},
	} {
		if got := describe(strings.NewReader(input)); !slices.EqualFunc(got, want, strings.Contains) {
			t.Errorf("%q gives %q, want %q", input, got, want)
		}
	}
}

type endless struct{}

func (endless) Read(b []byte) (int, error) { return copy(b, bytes.Repeat([]byte("a\n"), len(b))), nil }

func TestAnEndlessRowIsRefused(t *testing.T) {
	got := describe(io.MultiReader(strings.NewReader("epc,label\nAB,\""), endless{}))
	if len(got) != 1 || !strings.Contains(got[0], "after line 1 is longer") {
		t.Errorf("got %q", got)
	}
}

func TestFileRoundTrip(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tags.csv")
	label := rapid.OneOf(rapid.StringOfN(rapid.RuneFrom([]rune(`'=+-@", aü`)), 0, 6, -1), rapid.String()).
		Filter(func(s string) bool { return CheckLabel(s) == nil })
	seeded.Check(t, func(t *rapid.T) {
		defer os.Remove(path)
		want := Row{
			Line: 2, EPC: need.Must(epc.FromBytes(seeded.Bytes(1, 64).Draw(t, "EPC"))), Transform: "hmac",
			Secret: seeded.Bytes(1, 64).Draw(t, "secret"), Label: label.Draw(t, "label"),
		}
		f := need.Must(Create(path))
		need.NoError(t, errors.Join(f.Write(want), f.Close()))
		var got []Row
		for row, err := range Read(bytes.NewReader(need.Must(os.ReadFile(path)))) {
			need.NoError(t, err)
			got = append(got, row)
		}
		if !reflect.DeepEqual(got, []Row{want}) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, c := range formatCases {
		f.Add([]byte(c.input), "")
	}
	for _, c := range columnCases {
		f.Add([]byte(c.input), c.column)
	}
	for _, c := range damageCases {
		f.Add([]byte(c.epcs), "")
	}
	for _, export := range exports(f) {
		f.Add(export, "")
		f.Add(export, "2")
	}
	f.Add([]byte("epc,transform,secret,label\n3074257BF7194E4000001A85,hmac,00ff,\"a, b\"\n"), "")
	f.Fuzz(func(t *testing.T, input []byte, column string) {
		var last int64
		reader := Reader{EPCColumn: column}
		for row, err := range reader.Rows(bytes.NewReader(input)) {
			if err != nil {
				continue
			}
			if row.Line <= last || row.EPC.IsZero() || CheckLabel(row.Label) != nil {
				t.Fatalf("a bad row passed: %+v", row)
			}
			last = row.Line
		}
		for _, text := range slices.Concat(reader.Warnings(), reader.Ignored(nil)) {
			if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
				t.Fatalf("%q is not fit to be shown", text)
			}
		}
	})
}

func TestSetMemoryKeepsEverythingElse(t *testing.T) {
	ab := Row{EPC: need.Must(epc.Parse("AB")), Memory: []byte{1}}
	got, err := withMemory([]byte("\nepc,note\r\nCD,\"a\nb\"\r\n\r\nab\r\nEF"), map[int64]Row{6: ab})
	if want := "\nepc,note,memory\r\nCD,\"a\nb\"\r\n\r\nab,,01\r\nEF"; string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	for _, line := range []int64{2, 3} {
		if _, err := withMemory([]byte("epc\nCD\n"), map[int64]Row{line: ab}); !errors.Is(err, errChanged) {
			t.Errorf("line %d: got %v", line, err)
		}
	}
}
