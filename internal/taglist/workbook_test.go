package taglist

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

const (
	sheetPart = "xl/worksheets/sheet1.xml"

	mainSpace     = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	relationSpace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
)

// parts are the files in a workbook, by name.
type parts map[string]string

// bookOf returns a workbook with one sheet, whose rows are given as XML.
func bookOf(rows string) parts {
	return parts{
		"_rels/.rels":                relationsOf(relationTo("r1", "officeDocument", "xl/workbook.xml")),
		"xl/_rels/workbook.xml.rels": relationsOf(relationTo("r1", "worksheet", "worksheets/sheet1.xml")),
		"xl/workbook.xml":            sheetList(`<sheet name="Tags" sheetId="1" r:id="r1"/>`),
		sheetPart:                    `<worksheet` + mainSpace + `><sheetData>` + rows + `</sheetData></worksheet>`,
	}
}

func sheetList(sheets string) string {
	return `<workbook` + mainSpace + ` xmlns:r="` + relationSpace + `"><sheets>` + sheets + `</sheets></workbook>`
}

func relationsOf(list string) string {
	const space = "http://schemas.openxmlformats.org/package/2006/relationships"
	return `<Relationships xmlns="` + space + `">` + list + `</Relationships>`
}

func relationTo(id, kind, target string) string {
	return fmt.Sprintf(`<Relationship Id="%s" Type="%s/%s" Target="%s"/>`, id, relationSpace, kind, target)
}

func (p parts) with(name, content string) parts {
	p[name] = content
	return p
}

func (p parts) withStrings(items string) parts {
	return p.with("xl/sharedStrings.xml", `<sst`+mainSpace+`>`+items+`</sst>`)
}

func (p parts) withStyles(content string) parts {
	return p.with("xl/styles.xml", `<styleSheet`+mainSpace+`>`+content+`</styleSheet>`)
}

// withFormat gives style 1 a number format.
func (p parts) withFormat(code string) parts {
	return p.withStyles(`<numFmts><numFmt numFmtId="164" formatCode='` + code + `'/></numFmts>` +
		`<cellXfs><xf/><xf numFmtId="164"/></cellXfs>`)
}

func (p parts) zipped() []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(p)) {
		need.Must(need.Must(archive.Create(name)).Write([]byte(p[name])))
	}
	need.Must(0, archive.Close())
	return out.Bytes()
}

func textAt(reference, text string) string {
	return fmt.Sprintf(`<c r="%s" t="inlineStr"><is><t>%s</t></is></c>`, reference, text)
}

// nextText returns the cell after the one before it.
func nextText(text string) string { return `<c t="inlineStr"><is><t>` + text + `</t></is></c>` }

// rowOf returns the row after the one before it.
func rowOf(cells ...string) string { return "<row>" + strings.Join(cells, "") + "</row>" }

var (
	headerRow  = rowOf(textAt("A1", "epc"), textAt("B1", "label"))
	palletCell = nextText(pallet)
	oneTag     = headerRow + rowOf(palletCell)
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
			bookOf(noteHeader + strings.Repeat(rowOf(palletCell, `<c t="s"><v>0</v></c>`), 100)).withStrings(escapes).zipped(),
			100, pallet},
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
