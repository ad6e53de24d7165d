package taglist

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const (
	firstTID  = "E28011302000352E3D1C08A1"
	secondTID = "E28011302000352E3D1C08A2"
	zebraTop  = "INVENTORY SUMMARY\nUNIQUE COUNT:,2\nTOTAL COUNT:,31\nREAD TIME:,00:00:04\n\n"
)

// exports returns the small files that imitate each tool, by name. All list the pallet and the crate.
func exports(t testing.TB) map[string][]byte {
	files := map[string][]byte{}
	for _, entry := range need.Must(os.ReadDir("testdata/exports")) {
		data, err := os.ReadFile(filepath.Join("testdata/exports", entry.Name()))
		need.NoError(t, err)
		files[entry.Name()] = data
	}
	return files
}

// outcome returns each EPC or error of a list, then its warnings, and then the columns that were ignored.
func outcome(input, column string) (texts []string) {
	reader := Reader{EPCColumn: column}
	for row, err := range reader.Rows(strings.NewReader(input)) {
		if err != nil {
			texts = append(texts, err.Error())
		} else {
			texts = append(texts, strings.TrimSpace(row.EPC.String()+" "+row.Label))
		}
	}
	texts = append(texts, reader.Warnings()...)
	if ignored := reader.Ignored(nil); ignored != nil {
		texts = append(texts, "ignored: "+strings.Join(ignored, ", ")+".")
	}
	return texts
}

func expectOutcome(t *testing.T, input, column string, want []string) {
	t.Helper()
	if got := outcome(input, column); !slices.EqualFunc(got, want, strings.Contains) {
		t.Errorf("%.300q gives %q, want %q", input, got, want)
	}
}

func TestADeliveryNotesSSCCIsATitle(t *testing.T) {
	const sscc, list = "(00)106141411234567897", "\nepc;label\n" + pallet + ";box\n"
	expectOutcome(t, "Pallet;"+sscc+list, "", []string{pallet})
	expectOutcome(t, `"`+sscc+`"`+list, "", []string{pallet})
	expectOutcome(t, sscc+";00112233445566778899AABBCCDDEEFF"+list, "", []string{"above the list", pallet})
}

func TestARowWithAnotherSeparatorIsToldSo(t *testing.T) {
	const start = "epc,label\n" + pallet + ",a\fb\n"
	expectOutcome(t, start+crate+";box\n", "", []string{pallet + " a b", "line 3: the row has ';' between"})
	expectOutcome(t, start+"30G4,a;b\n", "", []string{pallet, "line 3: the EPC is neither"})
}

func TestEachToolsExport(t *testing.T) {
	for name, export := range exports(t) {
		var got []string
		for row, err := range Read(bytes.NewReader(export)) {
			if err != nil {
				t.Errorf("%s: %v", name, err)
			}
			got = append(got, row.EPC.String())
		}
		if !slices.Equal(slices.Compact(got), []string{pallet, crate}) {
			t.Errorf("%s gives %q", name, got)
		}
	}
}

var columnCases = []struct {
	input, column string
	want          []string
}{
	// By its values
	{"Tag ID,Count\n" + pallet + ",1", "", []string{pallet, "not all of its values", "ignored: Count."}},
	{"Tag ID\n" + firstTID + "\n" + pallet, "", []string{firstTID, pallet, "not all of its values"}},
	{"Tag ID\n" + firstTID + "\nn/a\n" + secondTID, "", []string{`"Tag ID" may have TIDs or EPCs`}},
	{"ID;TID\n" + firstTID + ";" + secondTID, "", []string{firstTID, "TIDs are in another column", "ignored: TID."}},
	{"ID;TID\n" + firstTID + ";" + firstTID, "", []string{"may have TIDs or EPCs"}},
	{"Tag ID,n\n04A1B2C3D4E580,1", "", []string{`no column is named epc: line 1 has "Tag ID", "n".`}},
	{"EPC (96 bit),label\n" + firstTID + ",a", "", []string{firstTID + " a", "its name and its values"}},
	{"Tag ID;label\n" + pallet + ";\"a\nb\nc\"", "", []string{pallet + " a b c", "not all of its values"}},
	{"RFID,CC\n" + pallet + ",7", "", []string{pallet, "not all of its values", "ignored: CC."}},
	{"tag\n" + firstTID, "", []string{firstTID, "as TIDs do"}},
	{"Tag ID,RFID\n" + pallet + "," + crate, "", []string{"There may be EPCs in Tag ID and in RFID."}},
	{"Tag ID,key\n" + pallet + ",00", "", []string{`line 1 has "Tag ID", "key"`}},
	{"Stock\n\nItem,ECP\nbolt," + pallet, "", []string{`line 3 has "Item", "ECP". There may be EPCs in ECP.`}},
	{"Item,Price\nbolt,3", "", []string{`line 1 has "Item", "Price". Name the right one epc`}},
	{"1," + pallet + ",1767594601100000", "", []string{"no header. There may be EPCs in column 2. Add one"}},
	{zebraTop + "COUNT,RSSI\n5,-50", "", []string{`line 6 has "COUNT", "RSSI"`}},
	{`{"code":"AB"}`, "", []string{`has no epc, only "code"`}},
	{workbook([][]any{{"Tag ID"}, {crate}}, [][]any{{"epc"}, {pallet}}), "", []string{pallet}},
	{workbook([][]any{{"Notes"}}, [][]any{{nil, "Tag ID"}, {nil, crate}}), "", []string{crate, "not all"}},
	{workbook([][]any{{"n", "Code"}, {1, crate}}, [][]any{{"Notes"}}), "", []string{"EPCs in Code"}},

	// By the operator
	{"Tag ID,label\n" + firstTID + ",a", "tag id", []string{firstTID + " a"}},
	{"epc,New EPC\n" + pallet + "," + crate, "New EPC", []string{crate, "ignored: epc."}},
	{"n,Label\n1," + pallet, "label", []string{pallet, "ignored: n."}},
	{"n,Hex,label\n1," + pallet + ",a", "2", []string{pallet + " a", "ignored: n."}},
	{"1," + pallet + "\n2," + crate + ",x", "2", []string{pallet, crate, "ignored: column 1, column 3."}},
	{"n,code\n1,AB", "2", []string{"AB", "ignored: n."}},
	{`{"code":"AB","rssi":-50}`, "code", []string{"AB", "ignored: rssi."}},
	{workbook([][]any{{"n", nil, "Code"}, {1, nil, crate}}), "3", []string{crate, "ignored: n."}},
	{"epc,n\nAB,1", "code", []string{`no column is named "code": line 1 has "epc", "n".`}},
	{"epc\n" + pallet, "3", []string{"nothing in column 3"}},
	{"epc,secret\n" + pallet + "," + crate, "2", []string{"named as one of secrets"}},
	{"epc\nAB", "secret", []string{"a name for secrets"}},
	{"epc\nAB", "0", []string{"numbered from 1"}},
	{"code,n\nAB,1\ncode,n\nCD,2\nn,code\n12,EF", "code", []string{"AB", "CD", "second header", "ignored: n."}},

	// Cells
	{"epc,,Größe,\nAB,x,1,", "", []string{"AB", "ignored: Größe, column 2."}},
	{"epc,label\nAB,\"a\tb\r\nc\"\nCD,a\x00b", "", []string{"AB a b c", "control character"}},
	{`{"epc":"AB","label":"a\r\nb\tc"}`, "", []string{"AB a b c"}},
	{"// Time, EPC, Frequency\n7:30;1A85;866,30", "", []string{"1A85", "ignored: Time, Frequency."}},

	// Zebra's modes
	{"TAG,EPC\n" + pallet + ",AAF93000" + pallet, "", []string{pallet, "whole memory bank", "ignored: EPC."}},
	{"TAG,EPC\n" + pallet[8:] + "," + pallet, "", []string{pallet, "ignored: TAG."}},
	{zebraTop + "TAG,COUNT,EPC\nAB,1," + crate, "", []string{crate, "ignored: TAG, COUNT."}},
	{zebraTop + "TAG ID,COUNT\n" + firstTID + ",1", "", []string{firstTID, "Zebra's exports have", "COUNT"}},
	{zebraTop + "TAG,COUNT\n'BOX-0001',1", "", []string{"424F582D30303031", "ASCII mode", "COUNT"}},
	{zebraTop + "TAG,COUNT\n'BOX1    ',1\n'AB,C',1", "", []string{"turn off ASCII mode", "turn off ASCII mode"}},
	{zebraTop + "TAG ID,COUNT\n'BOX-0001',1", "", []string{"turn off ASCII mode", "Zebra's exports have"}},
	{zebraTop + "TAG,COUNT\nAB,0,MISS", "", []string{"AB", "did not see them", "ignored: COUNT, column 3."}},
	{strings.Repeat(zebraTop+"none,TAG,COUNT\nAB,AB,1\n", 2), "", []string{"AB", "AB", "ignored: none, COUNT."}},

	// Logs
	{"EPC: " + pallet + "\nepc " + crate + "\nTID " + firstTID, "", []string{pallet, "Line 2 has a long value"}},
	{"ID: " + pallet + "\tRead count: 1\nx\tRead count: 1", "", []string{pallet, "line 2: the line counts"}},
	{"<TagReportData><EPC>AB</EPC><EPC>CD</EPC>", "", []string{"several tags"}},
	{"<TagReportData>\n<EPC>3074257B", "", []string{"is the log cut off?"}},
	{"saw tag(s): [{'EPC': b'3074257B", "", []string{"is the log cut off?"}},
	{"<RO_ACCESS_REPORT MessageID='1'>\n</RO_ACCESS_REPORT>", "", []string{"no tag was reported"}},
	{"EPC: " + pallet + "\nSecret: 00", "", []string{pallet, "may have a secret"}},
	{"EPC: " + pallet + " EPC: " + crate, "", []string{"several tags"}},
	{"EPC: " + pallet + "\nEPC: 3074 25G7 F719", "", []string{pallet, "line 2"}},
	{`{"epc":"AB","raw":{"TagReportData":[]}}`, "", []string{"AB", "ignored: raw."}},
	{"<?xml version='1.0'?>\n<epc>" + pallet + "</epc>", "", []string{"it is XML"}},
}

func TestFindingTheEPCs(t *testing.T) {
	for _, c := range columnCases {
		expectOutcome(t, c.input, c.column, c.want)
	}
}

func TestNoMessageRepeatsWhatMayBeASecret(t *testing.T) {
	const secret = "002696C15B4E6EF459225BFEAD7E57AC"
	for _, input := range []string{
		pallet + "," + secret, "x," + secret + "\ny," + pallet, `{"` + secret + `":"AB"}`, "epc,x " + secret + "\nAB,1",
	} {
		if got := strings.Join(outcome(input, ""), "\n"); got == "" || strings.Contains(got, secret[:12]) {
			t.Errorf("%q gives %q", input, got)
		}
	}
}

func TestRowsThatDoNotMatchTheHeaderAreNotWrittenBack(t *testing.T) {
	files := exports(t)
	for _, name := range []string{"itemtest-semicolons.csv", "zebra-android-match.csv"} {
		if _, err := withMemory(files[name], nil); !errors.Is(err, errMisfit) {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestEveryLogAndLocaleGivesTheSameEPCs(t *testing.T) {
	dialects := []struct{ top, row, column string }{
		{"// Timestamp, EPC, RSSI, Frequency\n", "7:30;%X;-50,5;866,30\n", ""},
		{"// Timestamp, RSSI, EPC\n", "7:30\t-50,5\t%X\n", ""},
		{zebraTop + "EPC,TAG,COUNT\n", "1F203000%[1]X,%[1]X,1,MATCH\n", ""},
		{"rssi,epc\n", "-50,b'%x'\n", ""},
		{"", "saw tag(s): [{'EPC': b'%[1]x', 'EPC-96': b'%[1]x'}]\n", ""},
		{"<RO_ACCESS_REPORT>\n", "<TagReportData><EPC_96><EPC>%X</EPC></EPC_96></TagReportData>\n", ""},
		{"Starting\n", "Antenna : 1, EPC : %X First : 1767594601100000\n", ""},
		{"n;Code\n", "1;%X\n", "code"},
		{"", "1,%X,-50\n", "2"},
	}
	seeded.Check(t, func(t *rapid.T) {
		dialect := rapid.SampledFrom(dialects).Draw(t, "dialect")
		input := dialect.top
		var want, got []string
		for _, rest := range rapid.SliceOfN(seeded.Bytes(11, 31), 1, 4).Draw(t, "EPCs") {
			id := append([]byte{0x3A}, rest...) // with a letter, so that it never looks like a rounded number
			input += fmt.Sprintf(dialect.row, id)
			want = append(want, fmt.Sprintf("%X", id))
		}
		for row, err := range (&Reader{EPCColumn: dialect.column}).Rows(strings.NewReader(input)) {
			need.NoError(t, err)
			got = append(got, row.EPC.String())
		}
		if !slices.Equal(got, want) {
			t.Fatalf("%q gives %q", input, got)
		}
	})
}
