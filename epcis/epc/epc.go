// Package epc translates Electronic Product Codes between the forms of the GS1 Tag
// Data Standard: hex, tag URI, pure identity URI and GS1 Digital Link. It also reads GS1
// element strings.
//
// It covers SGTIN, SSCC, SGLN, GRAI, GIAI, GSRN, GSRNP, GDTI, CPI, SGCN, ITIP, GID,
// USDOD and ADI in all their lengths, and the "+" schemes of TDS 2, whose added data
// it passes over. Any other bits are a raw identity: valid, but with no form besides hex and
// the raw URI.
//
// An EPC is exact bits. An Identity is what any form names, which may leave bits
// open: a pure URI has no filter value, and a Digital Link not even the length of
// the company prefix.
package epc

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// maxSize is the longest EPC, in bytes. A Gen2 tag holds at most 62.
const maxSize = 64

// An EPC is the bits that identify a tag. EPCs can be compared with ==. The
// zero value is no EPC.
type EPC struct{ bytes string }

// FromBytes returns the EPC that consists of b.
func FromBytes(b []byte) (EPC, error) {
	if len(b) == 0 || len(b) > maxSize {
		return EPC{}, fmt.Errorf("an EPC has 1 to %d bytes, not %d", maxSize, len(b))
	}
	return EPC{string(b)}, nil
}

// Bytes returns a copy of the bits.
func (e EPC) Bytes() []byte { return []byte(e.bytes) }

// IsZero reports whether e is no EPC.
func (e EPC) IsZero() bool { return e.bytes == "" }

// String returns the bits in upper-case hex.
func (e EPC) String() string { return strings.ToUpper(hex.EncodeToString(e.Bytes())) }

// Forms are the ways to write one identity. A form that it does not have is empty.
type Forms struct {
	Hex         string `json:"hex,omitempty"`
	URI         string `json:"uri,omitempty"` // the pure identity URI, or else the raw URI
	TagURI      string `json:"tag_uri,omitempty"`
	DigitalLink string `json:"digital_link,omitempty"`
}

// Forms translates e. Hex and URI are always set.
func (e EPC) Forms() Forms { return formsOf(e.String()) }

func formsOf(hexDigits string) Forms {
	bits := bitsOf(hexDigits)
	f := Forms{Hex: hexDigits}
	if r, ok := decode(bits); ok {
		f.URI, f.TagURI, f.DigitalLink = r.pureURI(r.values), r.tagURI(), r.digitalLink(r.values)
		return f
	}
	if e, ok := decodePlus(bits); ok {
		f.DigitalLink = e.digitalLink()
	}
	f.URI = fmt.Sprintf("%s%d.x%s", rawPrefix, len(bits), hexDigits)
	return f
}

func (s *scheme) digitalLink(values []string) string {
	if s.key.ai == "" {
		return ""
	}
	return s.element(values).digitalLink()
}

// Add returns the EPC whose serial number is n higher: the digits that end its last
// component count up. A raw identity counts up as one number. Add fails rather than
// carry into anything else.
func (e EPC) Add(n uint64) (EPC, error) {
	bits, step := bitsOf(e.String()), new(big.Int).SetUint64(n)
	if r, ok := decode(bits); ok && n > 0 {
		return r.add(step)
	}
	if _, ok := decodePlus(bits); ok && n > 0 {
		return EPC{}, errors.New(`an EPC of a "+" scheme cannot be counted up`)
	}
	b := e.Bytes()
	if step.Add(step, new(big.Int).SetBytes(b)).BitLen() > 8*len(b) {
		return EPC{}, errors.New("the EPC would pass the highest value of its length")
	}
	return EPC{string(step.FillBytes(b))}, nil
}

func (r reading) add(step *big.Int) (EPC, error) {
	last := r.values[len(r.values)-1]
	stem := strings.TrimRight(last, digits)
	count, ok := new(big.Int).SetString(last[len(stem):], 10)
	if !ok {
		return EPC{}, errors.New("the serial number does not end in a digit, and cannot be counted up")
	}
	next, _ := fill(count.Add(count, step).String(), len(last)-len(stem))
	r.values = append(slices.Clone(r.values[:len(r.values)-1]), stem+next)
	if err := r.check(r.values); err != nil {
		return EPC{}, fmt.Errorf("counted up, %w", err)
	}
	bits, err := r.bits()
	if err != nil {
		return EPC{}, fmt.Errorf("counted up, %w", err)
	}
	return pack(bits, 16), nil
}
