package taglist

import (
	"errors"
	"fmt"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/taglist/csvtext"
)

// maxVersion is the most bytes that are kept of a version, which is more than any number has.
const maxVersion = 32

// A uidTable is a list of UIDs with cells between separators, under a header.
type uidTable struct {
	recordReader
	header *uidHeader
}

func (t *uidTable) chip(l line) (Chip, error) {
	switch {
	case l.number <= t.header.line:
		return Chip{}, errNoRow // which loses no UID, since the header stands above the first
	case l.comment() && !t.hasUIDAfterFirstCell(l):
		return Chip{}, errNoRow
	}
	if err := t.readRecord(l, t.looksLikeARow); err != nil {
		return Chip{}, err
	}
	chip, err := t.parse(l.number)
	if err != nil {
		return Chip{}, t.explain(l, err)
	}
	return chip, nil
}

// hasUIDAfterFirstCell tells a row that starts with a number such as #12 from a comment.
func (t *uidTable) hasUIDAfterFirstCell(l line) bool {
	texts, _ := split(nil, l.text, t.separator)
	return t.header.uid > 0 && uidData.MatchString(unquote(l.record(texts, t.separator).at(t.header.uid)))
}

// looksLikeARow reports whether a line within quotes has a UID where a row would.
func (t *uidTable) looksLikeARow(l line) bool {
	texts := strings.Split(l.text, string(t.separator))
	return len(texts) > t.header.uid && wholeUID.MatchString(texts[t.header.uid])
}

func (t *uidTable) parse(number int64) (Chip, error) {
	chip := Chip{Line: number}
	if t.header.layout.width == 1 && scientific.MatchString(strings.Join(t.record.texts, ",")) {
		return chip, fmt.Errorf("a spreadsheet has rounded this UID to a number: %s", numberCure)
	}
	if err := t.checkWidth(t.header.layout.width); err != nil {
		return chip, err
	}
	text, err := t.text("UID", t.header.uid)
	if err != nil {
		return chip, err
	}
	chip.UID, err = parseUID(text)
	if err != nil {
		return chip, err
	}
	chip.EPC, err = t.epc()
	if err != nil {
		return chip, err
	}
	version, err := t.shown("version", t.header.version)
	if err != nil {
		return chip, err
	}
	label, err := t.shown("label", t.header.label)
	if err != nil {
		return chip, err
	}
	// The copies let go of the line, of which a caller may keep a million.
	chip.Version = strings.Clone(version[:min(len(version), maxVersion)])
	chip.Label = strings.Clone(oneLine(csvtext.Unescape(label)))
	return chip, CheckLabel(chip.Label)
}

// epc returns nil if the list has no such column.
func (t *uidTable) epc() (*epc.Identity, error) {
	if t.header.epc < 0 {
		return nil, nil
	}
	text, err := t.text("EPC", t.header.epc)
	if err != nil {
		return nil, err
	}
	if text == "" {
		return nil, errors.New("the row has no EPC: fill it in, or delete that column and give a first EPC")
	}
	id, err := parseEPC(text)
	return &id, err
}

// text decodes a cell of the last row, which must not be a worksheet's number.
func (t *uidTable) text(name string, place int) (string, error) {
	return cellText(&t.source.origin, name, unquote(t.record.at(place)))
}

// shown returns a cell of the last row as a spreadsheet shows it, or "" if there is no such column.
func (t *uidTable) shown(name string, place int) (string, error) {
	if place < 0 {
		return "", nil
	}
	text, err := t.record.label(place)
	if err != nil {
		return "", err
	}
	return cellText(&t.source.origin, name, text)
}

// explain looks again at a line that is no row. Lists that were joined repeat their header.
func (t *uidTable) explain(l line, cause error) error {
	other := findUIDHeader(l, anySeparator)
	switch {
	case other == nil || holdsUID(l):
		return cause
	case other.layout.equal(&t.header.layout):
		return errNoRow
	case other.naming > namedInPassing:
		return errSecondHeader(l.number)
	}
	return cause
}
