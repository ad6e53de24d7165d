package srac

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
	"strconv"

	"github.com/hip-portal/hip-portal/transforms"
)

const (
	legacyName  = "srac-legacy"
	legacySuite = 0x8005
)

// Legacy describes srac-legacy. Its answers can be replayed and forged.
var Legacy = transforms.Transform{
	Name:         legacyName,
	Suite:        legacySuite,
	Weak:         true,
	AfterRestore: lockedOut,
	NewTag:       newBoard,
	Radio:        newLegacyRadio,
	Line:         &boardLine,
}

// The board's hash numbers.
const (
	rsHash = 1 + iota
	jsHash
	bkdrHash
)

// legacyHash is Sedgewick's, Sobel's, or Kernighan and Ritchie's string hash.
func legacyHash(number byte, text []byte) (h uint32) {
	factor := uint32(63689)
	if number == jsHash {
		h = 1315423911
	}
	for _, b := range text {
		c := uint32(b)
		switch number {
		case rsHash:
			h = h*factor + c
			factor *= 378551
		case jsHash:
			h ^= h<<5 + c + h>>2
		case bkdrHash:
			h = h*131 + c
		}
	}
	return h
}

// legacy is the scheme of figure 4.2. An ID is up to ten decimal digits, as text,
// and Rn is one byte.
type legacy struct{}

const maxDigits = 10

func decimal(n uint32) []byte { return strconv.AppendUint(nil, uint64(n), 10) }

func (legacy) name() string { return legacyName }

func (legacy) newSecret() []byte {
	secret := make([]byte, maxDigits/2)
	for i := range secret {
		secret[i] = uniform(10)<<4 | uniform(10)
	}
	return secret
}

// first reads the secret column's hex digits as the ID's decimal ones. That column holds
// only an even number of digits, so a secret of six bytes or more is the ID in ASCII.
func (l legacy) first(c transforms.Credential) (identity, error) {
	i := identity{rsHash, c.Secret}
	if len(c.Secret) <= maxDigits/2 {
		i.id = hex.AppendEncode(nil, c.Secret)
	}
	if c.FromEPC || !l.valid(i) {
		return identity{}, errors.New("the secret is the board's first ID: up to 10 decimal digits, such as 0123456789")
	}
	return i, nil
}

func (legacy) valid(i identity) bool {
	return i.hash >= rsHash && i.hash <= bkdrHash && len(i.id) > 0 && len(i.id) <= maxDigits &&
		!slices.ContainsFunc(i.id, func(c byte) bool { return c < '0' || c > '9' })
}

func (legacy) alias(i identity) []byte {
	return binary.BigEndian.AppendUint32([]byte{i.hash}, legacyHash(i.hash, i.id))
}

// draw takes Rn from 1 to 100 as the thesis does, but none that is a digit's code:
// that would cut the ID short, and send many tags to the same next one.
func (legacy) draw() change {
	rn := 1 + uniform(100-10)
	if rn >= '0' {
		rn += 10
	}
	return change{rsHash + uniform(3), []byte{rn}}
}

func (legacy) next(i identity, c change) identity {
	var mixed []byte
	for _, digit := range i.id {
		if digit == c.rn[0] {
			break // the board's string ends at a zero
		}
		mixed = append(mixed, digit^c.rn[0])
	}
	return identity{c.hash, decimal(legacyHash(c.hash, mixed))}
}

// I2-T has F-T = Hnum | H(ID) (4), and proves nothing more.
func (l legacy) prove(i identity, _ []byte) []byte { return l.alias(i) }

func (legacy) shown(_, ft []byte) ([]byte, bool) { return ft, len(ft) == 5 }

// R2-T has F-T = Rn | RHnum | H'(ID ‖ Rn in decimal) (4).
const legacyReplySize = 6

func (legacy) reply(i identity, c change, _ []byte) []byte {
	rn := c.rn[0]
	proof := legacyHash(c.hash, slices.Concat(i.id, decimal(uint32(rn))))
	return binary.BigEndian.AppendUint32([]byte{rn, c.hash}, proof)
}
