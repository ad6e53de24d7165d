package taglist

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const damaged = "no sound xlsx workbook"

func labelled(cell string) parts { return bookOf(headerRow + rowOf(palletCell, cell)) }

// expectList checks that there is a row or an error for each of want, which holds it.
func expectList(t *testing.T, input []byte, want ...string) {
	t.Helper()
	if got := describe(bytes.NewReader(input)); !slices.EqualFunc(got, want, strings.Contains) {
		t.Errorf("got %.200q, want %q", got, want)
	}
}

func TestSheets(t *testing.T) {
	const firstString, seven = `<c t="s"><v>0</v></c>`, `<c s="1"><v>7</v></c>`
	twoSheets := func(state, second string) parts {
		return bookOf(oneTag).with("xl/second.xml", second).
			with("xl/workbook.xml", sheetList(`<sheet r:id="r2" state="`+state+`"/><sheet r:id="r1"/>`)).
			with("xl/_rels/workbook.xml.rels", relationsOf(
				relationTo("r1", "worksheet", `/XL\worksheets\Sheet1.xml`)+relationTo("r2", "worksheet", "second.xml")))
	}
	whole := bookOf(oneTag)[sheetPart]
	for name, c := range map[string]struct {
		book parts
		want string
	}{
		"runs and a phonetic guide": {labelled(firstString).withStrings(
			`<si><r><rPr><b/></rPr><t>a</t></r><r><t>b</t></r><rPh><t>c</t></rPh></si>`), pallet + "   ab"},
		"escapes":           {labelled(nextText("_x0041__x005F_x0042__xZZZZ_")), "   A_x0042__xZZZZ_"},
		"a formula's text":  {labelled(`<c t="str"><f>A1</f><v>a,"b</v></c>`), `   a,"b`},
		"no stored result":  {labelled(`<c><f t="shared" si="0"/></c>`), "line 2: the label is a formula without"},
		"a truth value":     {labelled(`<c t="b"><v>1</v></c>`), "   TRUE"},
		"a padded number":   {labelled(seven).withFormat("0000"), "   0007"},
		"a text's format":   {labelled(`<c s="1" t="inlineStr"><is><t>a</t></is></c>`).withFormat(`"No. "@`), "No. a"},
		"a date in ISO":     {labelled(`<c s="1" t="d"><v>2026-03-02T14:00:00Z</v></c>`).withFormat("d.m. h"), "2.3. 14"},
		"a hidden number":   {bookOf(headerRow + rowOf(palletCell, "<c/>", seven)).withFormat(";;;"), "2 " + pallet},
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
		"a cut-off sheet":    {bookOf("").with(sheetPart, whole[:strings.Index(whole, "</sheetData>")]), damaged},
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

// declared returns a workbook whose parts are not packed, and whose sheet has
// what lie makes of its true entry.
func (p parts) declared(lie func(*zip.FileHeader)) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range p {
		size := uint64(len(content))
		header := &zip.FileHeader{
			Name: name, CRC32: crc32.ChecksumIEEE([]byte(content)), CompressedSize64: size, UncompressedSize64: size,
		}
		if name == sheetPart {
			lie(header)
		}
		need.Must(need.Must(archive.CreateRaw(header)).Write([]byte(content)))
	}
	need.Must(0, archive.Close())
	return out.Bytes()
}

func TestAZipEntryThatLiesIsRefused(t *testing.T) {
	book := bookOf(oneTag)
	expectList(t, book.declared(func(*zip.FileHeader) {}), pallet)
	expectList(t, book.declared(func(h *zip.FileHeader) { h.UncompressedSize64 = 10 }), damaged)
	expectList(t, book.declared(func(h *zip.FileHeader) { h.UncompressedSize64 = maxUnzipped / 2 }), damaged)
	expectList(t, book.declared(func(h *zip.FileHeader) { h.UncompressedSize64 = maxUnzipped }), "128 MiB unpacked")
	expectList(t, book.declared(func(h *zip.FileHeader) { h.UncompressedSize64 = 1 << 63 }), "128 MiB unpacked")
	expectList(t, book.declared(func(h *zip.FileHeader) { h.CompressedSize64 = maxWorkbook }), damaged)
	expectList(t, book.declared(func(h *zip.FileHeader) { h.CRC32++ }), damaged)
}

func numbered(format string, count int) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, format, i+1)
	}
	return all.String()
}

func TestWorkbookLimits(t *testing.T) {
	const seven = `<c s="1"><v>7</v></c>`
	for refusal, c := range map[string]struct {
		limit int
		book  func(n int) parts
	}{
		"1048576 rows": {excelize.TotalRows, func(n int) parts {
			return bookOf(headerRow + fmt.Sprintf(`<row r="%d">%s</row>`, n, palletCell))
		}},
		"outside the columns": {excelize.MaxColumns, func(n int) parts { return labelled(strings.Repeat("<c/>", n-1)) }},
		"line 2 is longer": {maxRowSize, func(n int) parts {
			return labelled(nextText(strings.Repeat(" ", n-len(pallet)-1)))
		}},
		"32 levels": {maxDepth, func(n int) parts {
			const above = 2 // worksheet and sheetData
			return bookOf(oneTag + strings.Repeat("<a>", n-above) + strings.Repeat("</a>", n-above))
		}},
		"1 MiB in one text": {maxToken, func(n int) parts {
			return bookOf(oneTag).withStrings("<si><t>" + strings.Repeat("x", n) + "</t></si>")
		}},
		"262144 styles": {maxStyles, func(n int) parts {
			return bookOf(oneTag).withStyles("<cellXfs>" + strings.Repeat("<xf/>", n) + "</cellXfs>")
		}},
		"255 characters": {maxFormatCode, func(n int) parts { return labelled(seven).withFormat(strings.Repeat("0", n)) }},
		"1024 number formats in use": {maxUsedFormats, func(n int) parts {
			// The header's cells, which have no format, count as one.
			return bookOf(rowOf(numbered(`<c s="%d"><v>7</v></c>`, n-1)) + oneTag).
				withStyles("<cellXfs><xf/>" + numbered(`<xf numFmtId="%d"/>`, n-1) + "</cellXfs>")
		}},
	} {
		t.Run(refusal, func(t *testing.T) {
			expectList(t, c.book(c.limit).zipped(), pallet)
			expectList(t, c.book(c.limit+1).zipped(), refusal)
		})
	}
}

func TestWhatIsPastALimitIsRefusedByName(t *testing.T) {
	expectList(t, append([]byte("PK\x03\x04"), make([]byte, maxWorkbook)...), "at most 32 MiB")
	expectList(t, []byte("PK\x03\x04"+strings.Repeat("PK\x01\x02", maxParts+1)), "10000 parts")
	expectList(t, bookOf("<row"+strings.Repeat(` a=""`, maxToken/4)+"/>").zipped(), "1 MiB in one text or XML tag")
	sheets := sheetList(numbered(`<sheet r:id="r%d"/>`, maxSheets+1))
	expectList(t, bookOf(oneTag).with("xl/workbook.xml", sheets).zipped(), "4096 visible sheets")

	longLabels := headerRow + strings.Repeat(rowOf(palletCell, `<c s="1"><v>7</v></c>`), maxLongLabels+1)
	code := `"` + strings.Repeat("x", longFormatCode) + `"0`
	want := append(slices.Repeat([]string{"x7"}, maxLongLabels), "4096 numeric labels")
	expectList(t, bookOf(longLabels).withFormat(code).zipped(), want...)
}

func TestAStringCountsForEachCellThatHoldsIt(t *testing.T) {
	const size = 4 * len(pallet)
	input := bookOf(strings.Repeat(rowOf(`<c t="s"><v>0</v></c>`), 4)).withStrings("<si><t>" + pallet + "</t></si>")
	for want, b := range map[string]*book{
		"<nil>":                             {textRoom: size, headRoom: size},
		"MiB of text in its cells":          {textRoom: size - 1, headRoom: size},
		"MiB of text in the first 200 rows": {textRoom: size, headRoom: size - 1},
	} {
		b.archive = need.Must(readArchive(bytes.NewReader(input.zipped())))
		need.NoError(t, b.read())
		if _, err := b.chooseSheet(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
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
