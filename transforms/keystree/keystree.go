// Package keystree is the draft's transform 0x0002 (section 5.2). A tag spells
// out a random index, one HMAC a bit, under keys that all tags share. The portal
// needs no scan, but whoever opens one tag can read the index of every other.
package keystree

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
)

const suite = 0x0002

// Transform describes keys-tree.
var Transform = transforms.Transform{Name: "keys-tree", Suite: suite, Variants: "24", NewTag: newTag}

// The number of bits in an index. Fewer than minBits would put so many tags on
// one index that trying them would be a scan again.
const (
	defaultBits = 24
	minBits     = 16
	maxBits     = 64
)

// A place is a tag's index. It is stored as bits (1) | index (8).
type place struct {
	bits  int
	index uint64
}

const (
	placeSize = 9
	seedSize  = 16
)

func (p place) append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(append(b, byte(p.bits)), p.index)
}

func parsePlace(b []byte) (p place, ok bool) {
	if len(b) != placeSize {
		return p, false
	}
	p = place{int(b[0]), binary.BigEndian.Uint64(b[1:])}
	return p, p.bits >= minBits && p.bits <= maxBits && p.index>>p.bits == 0
}

// parseMemory reads a tag file's memory column: place | seed. The seed stands
// for the n keys, which would make a row of a kilobyte.
func parseMemory(memory []byte) (p place, seed [seedSize]byte, err error) {
	p, ok := parsePlace(memory[:min(len(memory), placeSize)])
	if !ok || len(memory) != placeSize+seedSize {
		return p, seed, transforms.ErrBadMemory
	}
	return p, [seedSize]byte(memory[placeSize:]), nil
}

// keys holds Ki ‖ CT1 and Ki ‖ CT2 for each bit, the most significant first.
type keys [maxBits][2][draft.MACSize + 4]byte

func newKeys(seed [seedSize]byte) *keys {
	k := new(keys)
	mac := hmac.New(sha256.New, seed[:])
	for i := range k {
		mac.Reset()
		mac.Write([]byte{byte(i + 1)})
		key := mac.Sum(nil)[:draft.MACSize]
		for bit := range k[i] {
			copy(k[i][bit][:], binary.BigEndian.AppendUint32(key, uint32(bit+1)))
		}
	}
	return k
}

// A speller computes the Hi of one exchange.
type speller struct {
	keys *keys
	mac  hash.Hash
}

func (k *keys) speller(nonces []byte) speller { return speller{k, hmac.New(sha1.New, nonces)} }

// appendH appends the H that says that bit i has this value.
func (s speller) appendH(b []byte, i int, bit uint64) []byte {
	s.mac.Reset()
	s.mac.Write(s.keys[i][bit][:])
	return s.mac.Sum(b)
}

func authKey(nonces, secret []byte) []byte {
	return draft.MAC(draft.MAC(nonces, secret), []byte("\x00\x00\x00\x01Type 0002 key"))
}
