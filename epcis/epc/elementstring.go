package epc

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A GS1 element string is a series of application identifiers (AIs), each with its value.
// A label prints the AIs in brackets. A scanner sends them bare, and ends each value whose
// length is not predefined with a separator.

// separators stand for a barcode's FNC1: scanners send GS, and GS1's tools write a caret.
const separators = "\x1d^"

const escapeAdvice = `if a bracket is part of a value, write it as \(`

var (
	// anAI fits every assigned AI. The first two digits say how many there are.
	anAI        = `0[0-3]|1[0-35-7]|2[0-2]|3[07]|9\d|(?:2[3-5]|4[0-2]|71)\d|(?:3[1-69]|43|7[02]|8[0-2])\d\d`
	bareAI      = regexp.MustCompile(`^(?:` + anAI + `)`)
	bracketedAI = regexp.MustCompile(`\\\(|\((` + anAI + `)\)`) // or an escaped bracket
	// symbology is what a scanner puts before GS1-128, DataBar, DataMatrix, QR Code and DotCode.
	symbology = regexp.MustCompile(`^\](C1|e0|d[125]|Q[134]|J[01])`)
)

// predefinedLength returns the digits in an AI's value, or 0 if a separator ends it.
func predefinedLength(ai string) int {
	switch ai[:2] {
	case "00":
		return 18
	case "01", "02", "03":
		return 14
	case "11", "12", "13", "15", "16", "17", "31", "32", "33", "34", "35", "36":
		return 6
	case "20":
		return 2
	case "41":
		return 13
	}
	return 0
}

// aiValues are the values of an element string, by AI.
type aiValues map[string]string

func (v aiValues) add(ai, value string) error {
	if ai == "01" {
		value = fullGTIN(value)
	}
	switch size := predefinedLength(ai); {
	case value == "":
		return fmt.Errorf("the element string has no value after (%s)", ai)
	case size > 0 && (len(value) != size || !isDigits(value)):
		return fmt.Errorf("the value after (%s) must be %d digits", ai, size)
	case v[ai] != "" && v[ai] != value:
		return fmt.Errorf("the element string has two values for (%s)", ai)
	}
	v[ai] = value
	return nil
}

// parseBracketed reads an element string as it is printed.
func parseBracketed(text string) (Identity, error) {
	var starts [][]int
	for _, at := range bracketedAI.FindAllStringSubmatchIndex(text, -1) {
		if at[2] >= 0 {
			starts = append(starts, at)
		}
	}
	if len(starts) == 0 || starts[0][0] != 0 {
		return Identity{}, errors.New("an element string starts with an application identifier, such as (01) or (00)")
	}
	values := aiValues{}
	for i, at := range starts {
		end := len(text)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		ai, groups := text[at[2]:at[3]], strings.FieldsFunc(text[at[1]:end], isGap)
		value := strings.ReplaceAll(strings.Join(groups, ""), `\(`, "(")
		// Digits are printed in groups. A word after a serial number is more likely a remark.
		if (ai == "21" || ai == "254") && len(groups) > 1 && !isDigits(value) {
			return Identity{}, fmt.Errorf("the value after (%s) cannot have a space", ai)
		}
		if err := values.add(ai, value); err != nil {
			if i > 0 {
				err = fmt.Errorf("%w; %s", err, escapeAdvice)
			}
			return Identity{}, err
		}
	}
	return values.identity()
}

func isGap(r rune) bool { return unicode.IsSpace(r) || r == '\x1d' }

// parseScanned reads an element string without brackets.
func parseScanned(text string) (Identity, error) {
	values := aiValues{}
	for _, run := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		for run != "" {
			ai := bareAI.FindString(run)
			if ai == "" {
				return Identity{}, errors.New("the element string has no application identifier where one is due")
			}
			value := run[len(ai):]
			size := predefinedLength(ai)
			if len(value) < size {
				return Identity{}, fmt.Errorf("the value after (%s) must be %d digits", ai, size)
			}
			if size > 0 {
				value = value[:size]
			}
			if err := values.add(ai, value); err != nil {
				return Identity{}, err
			}
			run = run[len(ai)+len(value):]
		}
	}
	return values.identity()
}

// identity returns the one thing that the values name. All others are data about it, as is
// the GTIN of a pallet's contents.
func (v aiValues) identity() (Identity, error) {
	var named []element
	lack := errors.New("the element string has no key that an EPC can hold, such as (01) with (21), or (00)")
	for _, s := range schemes {
		if v[s.key.ai] == "" {
			continue
		}
		if e, ok := s.elementOf(v); ok {
			named = append(named, e)
		} else {
			lack = fmt.Errorf("the element string names a class of things: it lacks the serial number (%s)",
				s.key.qualifier)
		}
	}
	switch len(named) {
	case 0:
		return Identity{}, lack
	case 1:
		return named[0].identity()
	}
	return Identity{}, fmt.Errorf("the element string names two things, by (%s) and by (%s): give one of them",
		named[0].key.ai, named[1].key.ai)
}
