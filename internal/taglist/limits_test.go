package taglist

import (
	"archive/zip"
	"bytes"
	"fmt"
	"hash/crc32"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// allocated counts the bytes that reading a list allocates, freed or not. That
// bounds its memory, and shows work that is out of proportion without a clock.
func allocated(input []byte) (lines []string, size uint64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	lines = describe(bytes.NewReader(input))
	runtime.ReadMemStats(&after)
	return lines, after.TotalAlloc - before.TotalAlloc
}

func TestMemoryFollowsWhatAListHolds(t *testing.T) {
	const most = 12 << 20
	farHeader := rowOf(textAt("A1", "epc"), textAt("XFD1", "label"))
	noteHeader := rowOf(textAt("A1", "epc"), textAt("B1", "note"))
	noteRow := rowOf(palletCell, `<c t="s"><v>0</v></c>`)
	escapes := "<si><t>" + strings.Repeat("_x0041_", 2000) + "</t></si>"
	for name, c := range map[string]struct {
		input []byte
		lines int
		last  string
	}{
		"empty cells in the last column": {
			bookOf(headerRow + strings.Repeat(rowOf(palletCell, `<c r="XFD2"/>`), 100)).zipped(), 100, "101 " + pallet},
		"labels in the last column": {
			bookOf(farHeader + strings.Repeat(rowOf(palletCell, textAt("XFD2", "far")), 100)).zipped(), 100, "far"},
		"stray cells in the last column": {
			bookOf(headerRow + strings.Repeat(rowOf(palletCell, textAt("XFD2", "x")), 100)).zipped(), 100,
			"line 101: the row has 16384 cells and the header 2"},
		"a header in the last column, repeated": {
			bookOf(strings.Repeat(farHeader, 100) + rowOf(palletCell)).zipped(), 1, "101 " + pallet},
		"the last row": {
			bookOf(headerRow + `<row r="1048576">` + palletCell + `</row>`).zipped(), 1, "1048576 " + pallet},
		"styles that no cell has": {
			bookOf(oneTag).withStyles("<fonts>" + strings.Repeat("<font/>", 60_000) + "</fonts>").zipped(), 1, pallet},
		"a part that holds no cells": {
			bookOf(oneTag).with("xl/media/image1.bmp", strings.Repeat("\x00", most)).zipped(), 1, pallet},
		"a string of escapes in many cells": {
			bookOf(noteHeader + strings.Repeat(noteRow, 100)).withStrings(escapes).zipped(), 100, pallet},
		"a CSV cell of many lines": {
			[]byte("epc,note\n" + pallet + `,"` + strings.Repeat("\n", 20_000) + `"`), 1, pallet},
		"CSV cells of two lines each": {
			[]byte("epc,note\n" + pallet + `,"` + strings.Repeat("\n\",\"", 5000) + `"`), 1, pallet},
	} {
		t.Run(name, func(t *testing.T) {
			got, size := allocated(c.input)
			if len(got) != c.lines || !strings.Contains(got[len(got)-1], c.last) {
				t.Errorf("got %d lines, %.80q; want %d, the last with %q", len(got), got, c.lines, c.last)
			}
			if size > most {
				t.Errorf("%d bytes of input allocate %d MiB", len(c.input), size>>20)
			}
		})
	}
}

func TestARowOfTheLimitIsRead(t *testing.T) {
	row := pallet + "," + strings.Repeat("x", maxRowSize-len(pallet)-1)
	for _, end := range []string{"", "\n", "\r", "\r\n"} {
		got := describe(strings.NewReader("epc,note\n" + row + end))
		if len(got) != 1 || !strings.HasPrefix(got[0], "2 "+pallet) {
			t.Errorf("with the end %q, a row of the limit gives %q", end, got)
		}
		got = describe(strings.NewReader("epc,note\n" + row + "x" + end))
		if len(got) != 1 || !strings.Contains(got[0], "line 2 is longer than 65536 bytes") {
			t.Errorf("with the end %q, a row past the limit gives %q", end, got)
		}
	}
}

func TestAHeaderPastTheLimitIsRefusedByName(t *testing.T) {
	for _, above := range []string{"\n", "Title\n"} {
		got := describe(strings.NewReader(strings.Repeat(above, maxHead-1) + "epc\n" + pallet))
		if len(got) != 1 || !strings.HasPrefix(got[0], "201 "+pallet) {
			t.Errorf("a header on the last line gives %q", got)
		}
		got = describe(strings.NewReader(strings.Repeat(above, maxHead) + "epc\n" + pallet))
		if len(got) != 1 || !strings.Contains(got[0], "first 200 lines") {
			t.Errorf("a header past the last line gives %q", got)
		}
	}
}

// A check of all digits for each group would not end within the test's time-out.
func TestHexInManyGroupsIsReadInOnePass(t *testing.T) {
	const groups = 1 << 20
	digits, err := hexDigits("EPC", strings.Repeat("aa ", groups))
	if err != nil || len(digits) != 2*groups {
		t.Errorf("got %d digits and %v", len(digits), err)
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
		"outside the columns": {excelize.MaxColumns, func(n int) parts {
			return labelled(strings.Repeat("<c/>", n-1))
		}},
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
		"255 characters": {maxFormatCode, func(n int) parts {
			return labelled(seven).withFormat(strings.Repeat("0", n))
		}},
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
		if _, err := b.chooseSheet(tagList("")); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
