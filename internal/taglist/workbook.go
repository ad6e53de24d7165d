package taglist

import (
	"errors"
	"fmt"
	"io"
	"strconv"
)

const (
	maxSheets = 4096
	// maxCellText bounds the text of all cells. A workbook stores a string once,
	// however many cells hold it, so its own size is no bound.
	maxCellText = 256 << 20
	// maxHeadText bounds the part of it that is searched for a header, which is slow.
	maxHeadText = 16 << 20
)

// A book is what the sheets of a workbook share.
//
// It is read here, and not by excelize, which builds every cell to the left of a
// used one and decodes styles and strings whole: a few kilobytes can take
// gigabytes. This reader streams the sheets, and keeps only strings and formats.
type book struct {
	archive  *archive
	sheets   []string // the parts of those that are visible
	strings  sharedStrings
	formats  numberFormats
	textRoom int // what is left of maxCellText
	headRoom int // and of maxHeadText
}

// openWorkbook returns the lines of the one visible sheet that holds a list.
func openWorkbook(input io.Reader, kind listKind) (*lines, error) {
	a, err := readArchive(input)
	if err != nil {
		return nil, err
	}
	b := &book{archive: a, textRoom: maxCellText, headRoom: maxHeadText}
	if err := b.read(); err != nil {
		return nil, err
	}
	return b.chooseSheet(kind)
}

// read reads all that the cells refer to.
func (b *book) read() error {
	var mainPart string
	err := b.archive.relations("", func(r relation) {
		if r.kind == "officeDocument" && mainPart == "" {
			mainPart = r.target
		}
	})
	if err != nil {
		return err
	}
	visible, err := b.readMain(mainPart)
	if err != nil {
		return err
	}
	b.sheets = make([]string, len(visible))
	stringsPart, stylesPart := "xl/sharedStrings.xml", "xl/styles.xml"
	err = b.archive.relations(mainPart, func(r relation) {
		place, isSheet := visible[r.id]
		switch {
		case isSheet:
			b.sheets[place] = r.target
		case r.kind == "sharedStrings":
			stringsPart = r.target
		case r.kind == "styles":
			stylesPart = r.target
		}
	})
	if err != nil {
		return err
	}
	if b.archive.has(stylesPart) {
		if err := b.archive.walk(stylesPart, b.formats.read); err != nil {
			return err
		}
	}
	if b.archive.has(stringsPart) {
		return b.strings.read(b.archive, stringsPart)
	}
	return nil
}

// readMain returns the places of the visible sheets, by the IDs of their relations.
func (b *book) readMain(name string) (map[string]int, error) {
	visible := map[string]int{}
	addSheet := func(e element) error {
		state, id := e.attribute("state"), e.attribute("id")
		_, repeated := visible[id]
		switch {
		case e.name != "sheet", state != "" && state != "visible":
			return nil
		case repeated:
			return errWorkbook
		case len(visible) == maxSheets:
			return tooBig(maxSheets, "visible sheets")
		}
		visible[id] = len(visible)
		return nil
	}
	err := b.archive.walk(name, func(part *xmlPart, e element) error {
		switch e.name {
		case "workbookPr":
			b.formats.from1904, _ = strconv.ParseBool(e.attribute("date1904"))
		case "sheets":
			return part.each(e, addSheet)
		}
		return nil
	})
	return visible, err
}

func (b *book) chooseSheet(kind listKind) (chosen *lines, _ error) {
	refusal := errEmpty
	errSeveral := fmt.Errorf("%w: more than one sheet holds %s: hide the others, or save each as a file",
		ErrFormat, kind.holds)
	var guessed *lines
	guesses := 0
	for _, name := range b.sheets {
		s, err := b.openSheet(name, kind.merges)
		if err != nil {
			return nil, err
		}
		source := &lines{origin: originWorkbook, read: s.line, sheet: s}
		err = kind.check(source)
		switch {
		case errors.Is(err, errEmpty):
		case errors.Is(err, kind.noHeader):
			if _, namesColumns := errors.AsType[columnError](refusal); !namesColumns {
				refusal = err
			}
		case errors.Is(err, errGuessed):
			guessed = source
			guesses++
		case err != nil:
			return nil, err
		case chosen != nil:
			return nil, errSeveral
		default:
			chosen = source
		}
	}
	switch {
	case chosen != nil:
		return chosen, nil
	case guesses == 1:
		return guessed, nil
	case guesses > 1:
		return nil, errSeveral
	}
	return nil, refusal
}
