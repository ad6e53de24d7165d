package ecdsaecdh

import (
	"crypto/sha256"
	"encoding/asn1"
	"encoding/binary"

	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/pki"
)

// Each message starts with FN, its number among those of its sender. Those to the
// tag also have AuthType (2 bits: mutual) and AuthStep (3 bits), so the fields after
// them do not start on bytes.
const (
	firstFN, secondFN     = 1, 2
	firstStep, secondStep = 0, 1
	stepBits              = 2 + 3
	ecdhpSize             = 32
)

// The types of certificate (section 7.2).
const certOfInterrogator, certOfTag = 0, 1

// certField is a certificate with the header that annex D shows: the length's top
// 4 bits, the type, and the length's low 8 bits.
func certField(kind byte, der []byte) []byte {
	return append([]byte{byte(len(der)>>8)<<4 | kind, byte(len(der))}, der...)
}

func readCert(r *bitio.Reader) []byte {
	header := r.Bytes(2)
	return append(header, r.Bytes(int(header[0]>>4)<<8|int(header[1]))...)
}

func derOf(field []byte) []byte { return field[2:] }

// readTTPID reads a flag, and if that is 1 the TTP's identifier.
func readTTPID(r *bitio.Reader) []byte {
	flag := r.Bytes(1)
	r.Require(flag[0] <= 1)
	return append(flag, r.Bytes(idSize*int(flag[0]&1))...)
}

func involvesTTP(ttpid []byte) bool { return ttpid[0] == 1 }

// ecdhpOf is 01 | length (2) | the curve's OID in DER | zeros.
func ecdhpOf(curve *pki.Curve) []byte {
	oid, _ := asn1.Marshal(curve.OID) // cannot fail for a curve's OID
	field := append(binary.BigEndian.AppendUint16([]byte{1}, uint16(len(oid))), oid...)
	return append(field, make([]byte, ecdhpSize-len(field))...)
}

// message1 is the MAM1.1 message (table 4).
type message1 struct{ iid, ttpid, cert, ecdhp []byte }

func (m message1) encode() (s bitio.String) {
	s.Put([]byte{firstFN}, m.iid)
	s.PutUint(firstStep, stepBits)
	s.Put(m.ttpid, m.cert, m.ecdhp)
	return s
}

func parseMessage1(b []byte) (m message1, ok bool) {
	r := bitio.NewReader(b)
	r.Require(r.Uint(8) == firstFN)
	m.iid = r.Bytes(idSize)
	r.Require(r.Uint(stepBits) == firstStep)
	m.ttpid = readTTPID(r)
	m.cert = readCert(r)
	m.ecdhp = r.Bytes(ecdhpSize)
	return m, r.Done()
}

// response1 is the MAM1.1 response (table 5).
type response1 struct{ tid, ttpid, cert, rnT, tpk, ecdhp, signature []byte }

func (m response1) encode() (s bitio.String) {
	s.Put([]byte{firstFN}, m.tid, m.ttpid, m.cert, m.rnT, m.tpk, m.ecdhp, m.signature)
	return s
}

func parseResponse1(b []byte, curve *pki.Curve) (response1, bool) {
	r := bitio.NewReader(b)
	r.Require(r.Uint(8) == firstFN)
	m := response1{
		tid:       r.Bytes(idSize),
		ttpid:     readTTPID(r),
		cert:      readCert(r),
		rnT:       r.Bytes(idSize),
		tpk:       r.Bytes(curve.PointSize()),
		ecdhp:     r.Bytes(ecdhpSize),
		signature: r.Bytes(2 * curve.Size),
	}
	return m, r.Done()
}

// message2 is the MAM1.2 message (table 6).
type message2 struct {
	rnT, rnI, tpk, signature, mic []byte
	ruling                        *ruling // AuthRes, if the TTP is involved
}

func (m message2) encode() (s bitio.String) {
	s.Put([]byte{secondFN})
	s.PutUint(secondStep, stepBits)
	s.Put(m.rnT, m.rnI, m.tpk, m.signature, m.mic)
	if m.ruling != nil {
		m.ruling.putResults(&s)
		s.Put(m.ruling.signature)
	}
	return s
}

func parseMessage2(b []byte, curve *pki.Curve, withTTP bool) (message2, bool) {
	r := bitio.NewReader(b)
	r.Require(r.Uint(8) == secondFN)
	r.Require(r.Uint(stepBits) == secondStep)
	m := message2{
		rnT:       r.Bytes(idSize),
		rnI:       r.Bytes(idSize),
		tpk:       r.Bytes(curve.PointSize()),
		signature: r.Bytes(2 * curve.Size),
		mic:       r.Bytes(micSize),
	}
	if withTTP {
		m.ruling = &ruling{
			tag:          result{r.Uint(flagBits), readCert(r)},
			interrogator: result{r.Uint(flagBits), readCert(r)},
			signature:    r.Bytes(2 * curve.Size),
		}
	}
	return m, r.Done()
}

// response2 returns the MAM1.2 response (table 7). The portal can compute all of it, and
// so compares it and needs no parser.
func (t *transcript) response2() (s bitio.String) {
	s.Put([]byte{secondFN}, t.rnI, t.micT())
	return s
}

// A ruling is the TTP's signed judgement of both certificates (table H.2).
type ruling struct {
	tag, interrogator result
	signature         []byte
}

type result struct {
	flag uint
	cert []byte
}

const (
	flagBits  = 4
	flagValid = 0
)

func (r *ruling) putResults(s *bitio.String) {
	for _, res := range [...]result{r.tag, r.interrogator} {
		s.PutUint(res.flag, flagBits)
		s.Put(res.cert)
	}
}

func (r *ruling) signed(t *transcript) [sha256.Size]byte {
	var s bitio.String
	s.Put(t.rnT, t.rnI)
	r.putResults(&s)
	return sha256.Sum256(s.Bytes)
}
