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

const (
	headerSize     = len(scanID{}) + 4
	keyOffset      = headerSize + 1 + sha1.Size + 1
	maxRequestSize = 512
	answerSize     = headerSize + 1 + 8
)

func appendHeader(id scanID, p Part) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(id[:], uint16(p.Index)), uint16(p.Count))
}

func parseHeader(b []byte) (scanID, Part) {
	return scanID(b), Part{int(binary.BigEndian.Uint16(b[headerSize-4:])), int(binary.BigEndian.Uint16(b[headerSize-2:]))}
}

func (r request) encode() []byte {
	b := append(append(appendHeader(r.id, r.only), byte(r.timing)), r.equation.FT[:]...)
	return append(append(append(b, byte(len(r.equation.Key))), r.equation.Key...), r.gateway...)
}

func parseRequest(b []byte) (r request, _ error) {
	if len(b) < keyOffset || len(b) > maxRequestSize {
		return r, errMalformed
	}
	r.id, r.only = parseHeader(b)
	r.timing = identitysolver.Timing(b[headerSize])
	keyEnd := keyOffset + int(b[keyOffset-1])
	if keyEnd > len(b) || r.timing > identitysolver.Fast || r.only != (Part{}) && !r.only.valid() {
		return r, errMalformed
	}
	r.equation = identitysolver.Equation{Key: b[keyOffset:keyEnd], FT: [sha1.Size]byte(b[headerSize+1:])}
	r.gateway = string(b[keyEnd:])
	return r, nil
}

// A status is what a solver says of a scan.
type status byte

const (
	working status = iota // not the last word
	found                 // the value is the tag's ID
	absent                // the value is the revision of the tags that were scanned
	stopped               // another shard has the match
	busy                  // the gateway has asked for more than its share
	cutOff                // no match, but the solver has lost its database
)

var statusNames = [...]string{"working", "found", "absent", "stopped", "busy", "cut_off"}

// An answer has one size whatever it says. The one with which a solver stops its
// peers has the status found, and no value.
//
//	ID (16) | index (2) | count (2) | status (1) | value (8)
type answer struct {
	id     scanID
	from   Part
	status status
	value  int64
}

func (a answer) encode() []byte {
	return binary.BigEndian.AppendUint64(append(appendHeader(a.id, a.from), byte(a.status)), uint64(a.value))
}

func parseAnswer(b []byte) (a answer, _ error) {
	if len(b) != answerSize {
		return a, errMalformed
	}
	a.id, a.from = parseHeader(b)
	a.status, a.value = status(b[headerSize]), int64(binary.BigEndian.Uint64(b[headerSize+1:]))
	if !a.from.valid() || a.status > cutOff || a.value < 0 {
		return a, errMalformed
	}
	return a, nil
}
