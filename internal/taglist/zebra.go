package taglist

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"regexp"
	"slices"
	"strings"
)

const bankRemark = "The EPCs were taken from the column TAG. As in Zebra's exports, the column EPC " +
	"has the whole memory bank, which starts with a checksum."

var (
	// zebraSummary matches the lines above the header in an export of Zebra's 123RFID Mobile and of its
	// demo apps. The app for iOS misspells the first.
	zebraSummary = regexp.MustCompile(`(?i)^[" ]*(INV?ENTORY SUMMARY|` +
		`(UNIQUE|TOTAL|MATCH|MISS|UNKNOWN|CYCLE) COUNT:|READ TIME:)`)
	// zebraHeader matches their header. A memory bank's column may come before the EPC's.
	zebraHeader = regexp.MustCompile(`(?i)^(?:([^,;\t|]*)[,;\t|])?[" ]*(TAG|TAG ID)[" ]*[,;\t|][" ]*COUNT\b`)
	// zebraText matches an EPC in the app's ASCII mode, where no byte was lost: it writes a
	// space for a zero, for a control character and for a space alike.
	zebraText = regexp.MustCompile(`^'((?:[!-~]{2})+)'$`)

	errZebraText = errors.New("the EPC was exported as text, which loses some of its bytes: " +
		"turn off ASCII mode in the app, and export again")
)

// isZebra reports whether a header is Zebra's, in a list that starts with these lines.
func isZebra(head []line, header line) bool {
	isSummary := func(l line) bool { return zebraSummary.MatchString(l.text) }
	return zebraHeader.MatchString(header.text) && slices.ContainsFunc(head, isSummary)
}

// expectZebra prepares the table for a header that is Zebra's, if a line is one.
func (t *table) expectZebra(above []line, header line) {
	if !isZebra(above, header) {
		return
	}
	names := zebraHeader.FindStringSubmatch(header.text)
	if mentionsEPC(plainName(header.text[len(names[0]):])) { // someone has added such a column
		return
	}
	t.zebra = true
	t.chosen = plainName(names[2])
	switch {
	case mentionsEPC(plainName(names[1])):
		t.reader.remark(bankRemark)
	case !slices.Contains(epcNames, t.chosen):
		t.guessed = true
		t.reader.remark("The column TAG ID was taken for the EPCs, and not for TIDs, " +
			"since that is what Zebra's exports have there.")
	}
}

// passOverBank takes the column TAG in place of EPC if the values show that the latter has the
// whole memory bank. That finds an export whose summary or order of columns was changed.
func (t *table) passOverBank(below []line) {
	if t.chosen != "" || t.epcName != epcNames[0] {
		return
	}
	byTag, err := newLayout(t.headings, "tag")
	if err != nil {
		return
	}
	rows := splitRows(below, t.separator)
	banks := 0
	for _, row := range rows {
		bank, _ := cellBits(row.at(t.places[columnEPC]))
		tag, _ := cellBits(row.at(byTag.places[columnEPC]))
		if isBankOf(bank, tag) {
			banks++
		}
	}
	if 2*banks > len(rows) {
		t.chosen = byTag.epcName
		t.layout = byTag
		t.reader.remark(bankRemark)
	}
}

// isBankOf reports whether bytes are the memory bank that holds an EPC: a checksum, the
// protocol control word, and then the EPC. The checksum is Gen2's CRC-16 of the other two.
func isBankOf(bank, epc []byte) bool {
	const checksumSize, prefixSize = 2, 4
	if len(epc) == 0 || len(bank) < prefixSize || !bytes.HasPrefix(bank[prefixSize:], epc) {
		return false
	}
	crc := uint16(0xFFFF)
	for _, b := range bank[checksumSize : prefixSize+len(epc)] {
		crc ^= uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x1021
		}
	}
	return ^crc == binary.BigEndian.Uint16(bank)
}

// zebraEPC undoes the app's ASCII mode for the last row, and notes a tag that was not read.
func (t *table) zebraEPC(cell string) (string, error) {
	rest := t.record.from(t.places[columnEPC])
	if slices.ContainsFunc(rest, func(text string) bool { return unquote(text) == "MISS" }) {
		t.reader.remark("Some rows are marked MISS: the reader was looking for those tags, and did not see them. " +
			"They count like the others.")
	}
	endsText := func(text string) bool { return strings.HasSuffix(unquote(text), "'") }
	if !strings.HasPrefix(cell, "'") || !slices.ContainsFunc(rest, endsText) {
		return cell, nil
	}
	text := zebraText.FindStringSubmatch(cell)
	// The app for iOS, whose column is TAG ID, also turns some bytes above 127 into plain letters.
	if text == nil || t.epcName != "tag" {
		return "", errZebraText
	}
	t.reader.remark("EPCs in single quotes were read as text, a byte for each character, " +
		"since Zebra's app writes them so in ASCII mode.")
	return "0x" + hex.EncodeToString([]byte(text[1])), nil
}
