package shard

import (
	"crypto/sha1"
	"encoding/binary"
	"errors"

	"github.com/hip-portal/hip-portal/identitysolver"
)

var errMalformed = errors.New("the message is malformed")

// A scanID is the sending portal's random name (8), and a serial number (8).
type scanID [16]byte

const portalNameSize = 8

// A request asks for a scan. Numbers are big-endian.
//
//	ID (16) | index (2) | count (2) | timing (1) | F-T (20) | size of key (1) | key | gateway
type request struct {
	id scanID
	// only is the one shard that is asked again. It is zero when all are asked.
	only     Part
	timing   identitysolver.Timing
	equation identitysolver.Equation
	gateway  string
}

// The layout of the messages. Both kinds begin with an ID, an index and a count.
const (
	indexOffset = len(scanID{})
	countOffset = indexOffset + 2
	headerSize  = countOffset + 2

	ftOffset       = headerSize + 1
	keySizeOffset  = ftOffset + sha1.Size
	keyOffset      = keySizeOffset + 1
	maxRequestSize = 512

	valueOffset = headerSize + 1
	answerSize  = valueOffset + 8
)

func encodeHeader(id scanID, p Part) []byte {
	b := binary.BigEndian.AppendUint16(id[:], uint16(p.Index))
	return binary.BigEndian.AppendUint16(b, uint16(p.Count))
}

func parseHeader(b []byte) (scanID, Part) {
	return scanID(b), Part{
		Index: int(binary.BigEndian.Uint16(b[indexOffset:])),
		Count: int(binary.BigEndian.Uint16(b[countOffset:])),
	}
}

func (r request) encode() []byte {
	b := encodeHeader(r.id, r.only)
	b = append(b, byte(r.timing))
	b = append(b, r.equation.FT[:]...)
	b = append(b, byte(len(r.equation.Key)))
	b = append(b, r.equation.Key...)
	return append(b, r.gateway...)
}

// parseRequest returns a request whose key points into b.
func parseRequest(b []byte) (r request, _ error) {
	if len(b) < keyOffset || len(b) > maxRequestSize {
		return r, errMalformed
	}
	r.id, r.only = parseHeader(b)
	r.timing = identitysolver.Timing(b[headerSize])
	keyEnd := keyOffset + int(b[keySizeOffset])
	partIsValid := r.only == Part{} || r.only.valid()
	if keyEnd > len(b) || r.timing > identitysolver.Fast || !partIsValid {
		return r, errMalformed
	}
	r.equation = identitysolver.Equation{Key: b[keyOffset:keyEnd], FT: [sha1.Size]byte(b[ftOffset:])}
	r.gateway = string(b[keyEnd:])
	return r, nil
}

// A status is what a solver says of a scan.
type status byte

const (
	working status = iota // the scan goes on, and another answer will follow
	found                 // the value is the tag's ID
	absent                // the value is the revision of the tags that were scanned
	stopped               // another shard has the match
	busy                  // the gateway has asked for more than its share
	cutOff                // no match, but the solver has lost its database
)

var statusNames = [...]string{"working", "found", "absent", "stopped", "busy", "cut_off"}

// An answer is a solver's word on a scan. It has one size whatever it says. The one
// with which a solver stops its peers has the status found, and no value.
//
//	ID (16) | index (2) | count (2) | status (1) | value (8)
type answer struct {
	id     scanID
	from   Part
	status status
	value  int64
}

func (a answer) encode() []byte {
	b := encodeHeader(a.id, a.from)
	b = append(b, byte(a.status))
	return binary.BigEndian.AppendUint64(b, uint64(a.value))
}

func parseAnswer(b []byte) (a answer, _ error) {
	if len(b) != answerSize {
		return a, errMalformed
	}
	a.id, a.from = parseHeader(b)
	a.status = status(b[headerSize])
	a.value = int64(binary.BigEndian.Uint64(b[valueOffset:]))
	if !a.from.valid() || a.status > cutOff || a.value < 0 {
		return a, errMalformed
	}
	return a, nil
}
