package taglist

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// shortestBadge is the number of hex digits from which a value is surely no employee's number.
const shortestBadge = 16

var (
	errManyBadges = fmt.Errorf("a person has at most %d badges: leave out those that are not in use", MaxBadges)

	// employeeNumber matches what is hex only by chance, such as 004711 or E12345.
	employeeNumber = regexp.MustCompile(`^['="]*[A-Fa-f]?[\d ]+"?$`)
)

// A badge is an EPC in any of its forms.
type badge struct {
	id   epc.Identity
	key  string // the hex, or else the form that leaves bits open
	open bool
}

func badgeKey(b badge) string { return b.key }

// readBadges adds those of a cell. In a list that the portal wrote, hex is an EPC whatever it looks like.
func (r *staffRow) readBadges(c staffColumn, cell string, own bool) error {
	for _, text := range splitBadges(cell) {
		r.badgeCount++
		if own && allHex(text) && len(text)%2 == 0 {
			text = "0x" + text
		}
		b, err := parseBadge(c, text)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(r.badges, func(other badge) bool { return other.key == b.key }) {
			continue
		}
		if len(r.badges) == MaxBadges {
			return errManyBadges
		}
		r.badges = append(r.badges, b)
	}
	return nil
}

// splitBadges returns the EPCs of a cell, as they are written.
func splitBadges(cell string) (texts []string) {
	if scientific.MatchString(cell) { // its comma is a decimal one
		return []string{cell}
	}
	for cell != "" {
		end := badgeEnd(cell)
		text := strings.TrimSpace(cell[:end])
		cell = strings.TrimSpace(cell[min(end+1, len(cell)):])
		words := strings.Fields(text)
		switch {
		case isDash(text):
		case isElementString(text):
			texts = append(texts, splitElementStrings(text)...)
		case slices.ContainsFunc(words, func(word string) bool { return len(word) < shortestBadge }):
			texts = append(texts, text)
		default:
			texts = append(texts, words...)
		}
	}
	return texts
}

var elementStart = regexp.MustCompile(`^(\(\d{2,4}\)|\][A-Za-z]\d)`)

// isElementString reports whether a text starts as a GS1 element string does, printed or scanned.
func isElementString(text string) bool { return elementStart.MatchString(text) }

// splitElementStrings takes a text's words as several EPCs if each is one. Otherwise its spaces
// are those of a printed element string.
func splitElementStrings(text string) []string {
	words := strings.Fields(text)
	for _, word := range words {
		if _, err := epc.ParseIdentity(word); err != nil || len(word) < shortestBadge {
			return []string{text}
		}
	}
	return words
}

// badgeEnd returns where the first EPC of a cell ends. The serial number in a URI or an element
// string may hold a comma or a semicolon, so there one separates only before a space or another EPC.
func badgeEnd(cell string) int {
	for i, r := range cell {
		if !isListSeparator(r) {
			continue
		}
		rest := cell[i+1:]
		inSerial := (isURI(cell) || isElementString(cell)) && (r == ',' || r == ';') && rest != "" && rest[0] > ' '
		next := rest[:min(len(rest), shortestBadge)]
		if !inSerial || isURI(next) || isElementString(next) ||
			startsWithTagData(next) && !strings.ContainsAny(next, listSeparators) {
			return i
		}
	}
	return len(cell)
}

func parseBadge(c staffColumn, text string) (badge, error) {
	short := len(strings.Trim(text, `'="`)) < shortestBadge
	if short && employeeNumber.MatchString(text) && !mentionsEPC(strings.ToLower(c.heading)) {
		return badge{}, fmt.Errorf("the column %.40q has what looks like an employee's or a printed number: "+
			"give the badge's EPC, or rename the column; or, if this is the EPC, put 0x before it", c.heading)
	}
	id, err := parseEPC(text)
	if err != nil {
		return badge{}, fmt.Errorf("in the column %.40q, %w", c.heading, err)
	}
	exact, err := id.EPC()
	switch {
	case errors.Is(err, epc.ErrBitsOpen):
		return badge{id: id, key: id.String(), open: true}, nil
	case err != nil:
		return badge{}, fmt.Errorf("in the column %.40q, %w", c.heading, err)
	}
	return badge{id: id, key: exact.String()}, nil
}
