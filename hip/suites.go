package hip

import (
	"encoding/binary"
	"fmt"
	"iter"
)

// A Suite is a transform's number on the wire.
type Suite uint16

// String returns the number in hex.
func (s Suite) String() string { return fmt.Sprintf("0x%04x", uint16(s)) }

// Suites is the value of a HIP-T-TRANSFORM parameter (section 3.5), a run of
//
//	suite (2) | length (2) | value
//
// R1-T lists the suites on offer, and I2-T the one that the tag chose.
type Suites []byte

const suiteHeaderSize = 4

// Append adds a suite with its value, which may be empty.
func (s Suites) Append(suite Suite, value []byte) Suites {
	s = binary.BigEndian.AppendUint16(s, uint16(suite))
	s = binary.BigEndian.AppendUint16(s, uint16(len(value)))
	return append(s, value...)
}

// All yields each suite with its value.
func (s Suites) All() iter.Seq2[Suite, []byte] {
	return func(yield func(Suite, []byte) bool) {
		suite, value, rest, ok := s.cut()
		for ok && yield(suite, value) {
			suite, value, rest, ok = rest.cut()
		}
	}
}

// Find returns the value of a suite, if it is listed.
func (s Suites) Find(want Suite) (value []byte, ok bool) {
	for suite, value := range s.All() {
		if suite == want {
			return value, true
		}
	}
	return nil, false
}

// Only returns the suite and its value, if exactly one is listed.
func (s Suites) Only() (suite Suite, value []byte, ok bool) {
	suite, value, rest, ok := s.cut()
	return suite, value, ok && len(rest) == 0
}

func (s Suites) cut() (suite Suite, value []byte, rest Suites, ok bool) {
	if len(s) < suiteHeaderSize {
		return 0, nil, nil, false
	}
	end := suiteHeaderSize + int(binary.BigEndian.Uint16(s[2:]))
	if end > len(s) {
		return 0, nil, nil, false
	}
	return Suite(binary.BigEndian.Uint16(s)), s[suiteHeaderSize:end:end], s[end:], true
}

func (s Suites) check() error {
	for len(s) > 0 {
		var ok bool
		_, _, s, ok = s.cut()
		if !ok {
			return ErrTruncated
		}
	}
	return nil
}
