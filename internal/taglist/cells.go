package taglist

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/transforms"
)

const numberCure = "format the column as text, and fill it again from the source"

// cells holds the text of a row's columns.
type cells [columnCount]string

// cellText decodes a cell of the named column.
func cellText(from *origin, name, cell string) (string, error) {
	if *from == originWorkbook && strings.HasPrefix(cell, markNumber) {
		return "", fmt.Errorf("the %s is in a numeric cell, where a spreadsheet keeps 15 digits "+
			"and no leading zero: %s", name, numberCure)
	}
	text, err := from.decode(cell)
	if err != nil {
		return "", fmt.Errorf("the %s %w", name, err)
	}
	return strings.TrimSpace(text), nil
}

// row interprets the cells. No error repeats a cell, which may be a secret.
func (c *cells) row(line int64) (r Row, err error) {
	r = Row{Line: line, Transform: strings.ToLower(c[columnTransform]), Label: c[columnLabel]}
	id, err := parseEPC(c[columnEPC])
	if err != nil {
		return r, err
	}
	r.Secret, err = c.hex(columnSecret)
	if err != nil {
		return r, err
	}
	r.EPC, err = id.EPC()
	if errors.Is(err, epc.ErrBitsOpen) {
		err = r.leaveOpen(id)
	}
	if err != nil {
		return r, err
	}
	r.Memory, err = c.hex(columnMemory)
	if err != nil {
		return r, err
	}
	if c[columnDoor] != "" {
		digits, err := hexDigits(columnNames[columnDoor], c[columnDoor])
		if err != nil {
			return r, err
		}
		r.Door, err = transforms.ParseDoorID(digits)
		if err != nil {
			return r, err
		}
	}
	return r, CheckLabel(r.Label)
}

// leaveOpen takes an identity that several EPCs encode, and keeps it for the import to settle.
func (r *Row) leaveOpen(id epc.Identity) error {
	if r.Secret == nil {
		return fmt.Errorf("without a secret the EPC's bits are the secret, and %w", epc.ErrBitsOpen)
	}
	encodings := id.Encodings()
	if len(encodings) == 0 {
		return errors.New("no tag can hold this EPC: give hex or a tag URI")
	}
	r.EPC = encodings[0]
	r.Open = id
	r.IsOpen = true
	return nil
}

func isURI(cell string) bool {
	return len(cell) > 4 && (strings.EqualFold(cell[:4], "urn:") || strings.EqualFold(cell[:4], "http"))
}

func parseEPC(cell string) (epc.Identity, error) {
	if isURI(cell) {
		return epc.ParseIdentity(cell)
	}
	digits, err := hexDigits("EPC", cell)
	if err != nil {
		return epc.Identity{}, err
	}
	if !allHex(digits) {
		return epc.ParseIdentity(cell)
	}
	return epc.ParseIdentity(digits)
}

// hex decodes the cell of a column. It returns nil for an empty one.
func (c *cells) hex(column int) ([]byte, error) {
	if c[column] == "" {
		return nil, nil
	}
	name := columnNames[column]
	digits, err := hexDigits(name, c[column])
	if err != nil {
		return nil, err
	}
	b, err := hex.DecodeString(digits)
	switch {
	case errors.Is(err, hex.ErrLength):
		return nil, fmt.Errorf("the %s has an odd number of hex digits: "+
			"if a spreadsheet has dropped a leading zero, %s", name, numberCure)
	case err != nil || len(b) == 0:
		return nil, fmt.Errorf("the %s is not an even number of hex digits", name)
	}
	return b, nil
}

var (
	scientific = regexp.MustCompile(`^\d([.,]\d+[Ee]\+?|[Ee]\+)\d+$`)
	punctuated = regexp.MustCompile(`^[[:xdigit:]]{2}([:-]?[[:xdigit:]]{2}){7,}$`)
)

// hexDigits undoes the ways in which hex is written, and refuses what a
// spreadsheet has damaged. It leaves other faults for the decoder to find.
func hexDigits(name, cell string) (string, error) {
	if looksRounded(cell) {
		return "", fmt.Errorf("the %s ends in zeros as if a spreadsheet had rounded it: %s; "+
			"or, if it is right, put 0x before it", name, numberCure)
	}
	if allHex(cell) {
		return cell, nil
	}
	if scientific.MatchString(cell) {
		return "", fmt.Errorf("a spreadsheet has rounded this %s to a number: %s", name, numberCure)
	}
	// Both '0123 and ="0123" keep a spreadsheet from making a number.
	cell = strings.TrimPrefix(cell, "'")
	if strings.HasPrefix(cell, `="`) {
		cell = unquote(cell[1:])
	}
	if punctuated.MatchString(cell) {
		cell = strings.NewReplacer(":", " ", "-", " ").Replace(cell)
	}
	groups := strings.FieldsFunc(strings.TrimPrefix(cell, "0x "), unicode.IsSpace)
	for i, group := range groups {
		groups[i] = strings.TrimPrefix(strings.TrimPrefix(group, "0x"), "0X")
	}
	digits := strings.Join(groups, "")
	if !allHex(digits) {
		return digits, nil
	}
	for i := 1; i < len(groups); i++ {
		size := len(groups[0])
		if size > 8 || len(groups[i]) > size || len(groups[i]) < size && i < len(groups)-1 {
			return "", fmt.Errorf("the %s may be several values: "+
				"write it without spaces, or in even groups of at most 8 digits", name)
		}
	}
	return digits, nil
}

func allHex(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 && (s[i]|0x20)-'a' > 5 {
			return false
		}
	}
	return true
}

// looksRounded is true of a long decimal number with nothing but zeros after the
// 15 digits that a spreadsheet keeps.
func looksRounded(s string) bool {
	return len(s) >= 20 && s[0] != '0' && len(strings.TrimRight(s, "0")) <= 15 && strings.Trim(s, "0123456789") == ""
}
