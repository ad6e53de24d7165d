package taglist

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestSheets(t *testing.T) {
	const firstString, seven = `<c t="s"><v>0</v></c>`, `<c s="1"><v>7</v></c>`
	twoSheets := func(state, second string) parts {
		return bookOf(oneTag).with("xl/second.xml", second).
			with("xl/workbook.xml", sheetList(`<sheet r:id="r2" state="`+state+`"/><sheet r:id="r1"/>`)).
			with("xl/_rels/workbook.xml.rels", relationsOf(
				relationTo("r1", "worksheet", `/XL\worksheets\Sheet1.xml`)+relationTo("r2", "worksheet", "second.xml")))
	}
	whole := bookOf(oneTag)[sheetPart]
	cutOff, _, _ := strings.Cut(whole, "</sheetData>")
	for name, c := range map[string]struct {
		book parts
		want string
	}{
		"runs and a phonetic guide": {labelled(firstString).withStrings(
			`<si><r><rPr><b/></rPr><t>a</t></r><r><t>b</t></r><rPh><t>c</t></rPh></si>`), pallet + "   ab"},
		"escapes":          {labelled(nextText("_x0041__x005F_x0042__xZZZZ_")), "   A_x0042__xZZZZ_"},
		"a formula's text": {labelled(`<c t="str"><f>A1</f><v>a,"b</v></c>`), `   a,"b`},
		"no stored result": {labelled(`<c><f t="shared" si="0"/></c>`), "line 2: the label is a formula without"},
		"a truth value":    {labelled(`<c t="b"><v>1</v></c>`), "   TRUE"},
		"a padded number":  {labelled(seven).withFormat("0000"), "   0007"},
		"a text's format":  {labelled(`<c s="1" t="inlineStr"><is><t>a</t></is></c>`).withFormat(`"No. "@`), "No. a"},
		"a date in ISO": {
			labelled(`<c s="1" t="d"><v>2026-03-02T14:00:00Z</v></c>`).withFormat("d.m. h"), "2.3. 14"},
		"infinity as a fraction":  {labelled(`<c s="1"><v>Inf</v></c>`).withFormat("# ?/?"), "   Inf"},
		"no number as a fraction": {labelled(`<c s="1"><v>NaN</v></c>`).withFormat("# ?/?"), "   NaN"},
		"a hidden number": {
			bookOf(headerRow + rowOf(palletCell, "<c/>", seven)).withFormat(";;;"), "2 " + pallet},
		"a time in a title": {bookOf(rowOf(`<c><v>0.584155092592593</v></c>`) + oneTag), "3 " + pallet},
		"cells out of order": {
			bookOf(headerRow + rowOf(textAt("B2", "b"), textAt("A2", pallet))), "2 " + pallet + "   b"},
		"a row in two elements": {
			bookOf(oneTag + `<row r="2">` + textAt("B2", "b") + `</row>`), "2 " + pallet + "   b"},
		"a title and a row left out": {
			bookOf(rowOf(nextText("Delivery")) + `<row r="3">` + palletCell + `</row>`), "3 " + pallet},
		"a comment's mark outside column A": {
			bookOf(rowOf(textAt("B1", "label"), nextText("epc")) + rowOf(textAt("B2", "#1"), palletCell)), "   #1"},
		"a list pasted into column A": {
			bookOf(rowOf(nextText("label;epc")) + rowOf(nextText("a;"+pallet))), "2 " + pallet + "   a"},
		"a far column that may be secret": {bookOf(rowOf(nextText("epc"), textAt("AA1", "key"))), "in column 27"},
		"a header with a moved column": {
			bookOf(headerRow + rowOf(nextText("epc"), textAt("C2", "label"))), "second header"},
		"another encoding": {bookOf("").with(sheetPart,
			`<?xml version="1.0" encoding="windows-1252"?>`+labelled(nextText("K\xfchl"))[sheetPart]), "Kühl"},
		"a hidden sheet": {twoSheets("hidden", whole), "2 " + pallet},
		"a chart":        {twoSheets("visible", "<chartsheet/>"), "2 " + pallet},

		"a missing string":   {labelled(firstString), damaged},
		"one cell twice":     {labelled(textAt("A2", crate)), damaged},
		"rows out of order":  {bookOf(oneTag + `<row r="1"/>`), damaged},
		"a cut-off sheet":    {bookOf("").with(sheetPart, cutOff), damaged},
		"crossed elements":   {bookOf(oneTag + "<row><c></row></c>"), damaged},
		"a column after XFD": {labelled(`<c r="XFE2"/>`), "line 2 has a cell outside"},
		"two declarations": {bookOf("").with(sheetPart,
			strings.Repeat(`<?xml version="1.0" encoding="latin1"?>`, 2)+whole), damaged},
		"one part for two sheets": {twoSheets("visible", "").with("xl/_rels/workbook.xml.rels", relationsOf(
			relationTo("r1", "worksheet", "/"+sheetPart)+relationTo("r2", "worksheet", "/"+sheetPart))), damaged},
	} {
		t.Run(name, func(t *testing.T) { expectList(t, c.book.zipped(), c.want) })
	}
}

func TestAnEmptyCellHoldsNothingWhateverItsFormat(t *testing.T) {
	got := describe(bytes.NewReader(labelled(`<c s="1"/>`).withFormat(`"No. "@`).zipped()))
	if want := []string{"2 " + pallet + "   "}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSharedStringsKeepTheirNumbers(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(rapid.StringMatching("[a-cü]{0,3}"), 0, 3*pageStrings).Draw(t, "strings")
		items := ""
		for _, text := range want {
			items += "<si><t>" + text + "</t></si>"
		}
		a := need.Must(readArchive(bytes.NewReader(parts{}.withStrings(items).zipped())))
		var all sharedStrings
		need.NoError(t, all.read(a, "xl/sharedStrings.xml"))
		for i := -1; i <= len(want); i++ {
			got, found := all.at(i)
			if found != (i >= 0 && i < len(want)) || found && got != want[i] {
				t.Fatalf("string %d of %q is %q, %v", i, want, got, found)
			}
		}
	})
}

// TestLabelsReadAsExcelizeShowsThem compares the streamed sheet with a whole one.
func TestLabelsReadAsExcelizeShowsThem(t *testing.T) {
	codes := []string{"General", "000000", `"Box "0`, `"No. "@`, "yyyy-mm-dd hh:mm", "#,##0.00;(0);-;@@", "[$-407]mmmm"}
	value := rapid.OneOf(
		rapid.StringOfN(rapid.RuneFrom([]rune(`ab0,"<&_x ü`)), 1, 9, -1).AsAny(), rapid.Bool().AsAny(),
		rapid.Int64().AsAny(), rapid.IntRange(0, 60000).AsAny(), rapid.Float64Range(-1e6, 1e6).AsAny())
	seeded.Check(t, func(t *rapid.T) {
		const sheet = "Sheet1"
		file := excelize.NewFile()
		from1904 := rapid.Bool().Draw(t, "1904")
		need.NoError(t, file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		columns := rapid.SliceOfNDistinct(rapid.IntRange(2, 60), 2, 2, rapid.ID).Draw(t, "columns")
		set := func(column, row int, value any) string {
			name := need.Must(excelize.CoordinatesToCellName(columns[column], row))
			need.NoError(t, file.SetCellValue(sheet, name, value))
			return name
		}
		set(0, 1, "epc")
		set(1, 1, "label")
		var want []string
		for row := 2; len(want) < 8; row += rapid.IntRange(1, 90).Draw(t, "gap") {
			style := excelize.Style{NumFmt: rapid.IntRange(0, 60).Draw(t, "format"), Font: &excelize.Font{Bold: true}}
			if rapid.Bool().Draw(t, "own format") {
				style.CustomNumFmt = new(rapid.SampledFrom(codes).Draw(t, "code"))
			}
			set(0, row, pallet)
			name := set(1, row, value.Draw(t, "label"))
			need.NoError(t, file.SetCellStyle(sheet, name, name, need.Must(file.NewStyle(&style))))
			shown := strings.TrimSpace(need.Must(file.GetCellValue(sheet, name)))
			want = append(want, fmt.Sprintf("%d %s   %s", row, pallet, shown))
		}
		if got := describe(need.Must(file.WriteToBuffer())); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

// FuzzWorkbook changes the XML, which FuzzRead hardly reaches through the zip file.
func FuzzWorkbook(f *testing.F) {
	f.Add(oneTag, "", "")
	f.Add(headerRow+`<row r="9">`+palletCell+`<c s="1"><v>46083.58</v></c><c r="XFD9"/></row>`, "", "d.m.yy h:mm")
	f.Add(headerRow+rowOf(palletCell, `<c s="1" t="s"><v>0</v></c>`), "<si><r><t>_x0041_</t></r></si>", `0;;;"a"@`)
	f.Add(headerRow+rowOf(palletCell, `<c s="1"><f>1/3</f><v>0.33</v></c>`), "", "# ??/??")
	f.Fuzz(func(t *testing.T, rows, items, code string) {
		var last int64
		for row, err := range Read(bytes.NewReader(bookOf(rows).withStrings(items).withFormat(code).zipped())) {
			_, badRow := errors.AsType[*RowError](err)
			switch {
			case badRow, errors.Is(err, ErrFormat):
			case err != nil:
				t.Fatalf("an error that does not blame the list: %v", err)
			case row.Line <= last || row.EPC.IsZero() || CheckLabel(row.Label) != nil:
				t.Fatalf("a bad row passed: %+v", row)
			default:
				last = row.Line
			}
		}
	})
}
