package taglist

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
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

const damaged = "no sound xlsx workbook"

func labelled(cell string) parts { return bookOf(headerRow + rowOf(palletCell, cell)) }

// expectList checks that there is a row or an error for each of want, which holds it.
func expectList(t *testing.T, input []byte, want ...string) {
	t.Helper()
	if got := describe(bytes.NewReader(input)); !slices.EqualFunc(got, want, strings.Contains) {
		t.Errorf("got %.200q, want %q", got, want)
	}
}
