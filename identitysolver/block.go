package identitysolver

import (
	"bytes"
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

// A block is one input of SHA-1's compression function.
type block [sha1.BlockSize]byte

// HMAC's pads.
var (
	innerPad = block(bytes.Repeat([]byte{0x36}, sha1.BlockSize))
	outerPad = block(bytes.Repeat([]byte{0x5c}, sha1.BlockSize))
)

func (b block) xor(key []byte) block {
	subtle.XORBytes(b[:], b[:], key)
	return b
}

// keyBlock returns an HMAC's key in the form that meets the pads.
func keyBlock(key []byte) (b block) {
	if len(key) > sha1.BlockSize {
		short := sha1.Sum(key)
		key = short[:]
	}
	copy(b[:], key)
	return b
}

// finalBlocks returns the one or two blocks that end a hash, when one block and
// then the message have gone before.
func finalBlocks(message []byte) []block {
	padded := append(bytes.Clone(message), 0x80)
	padded = append(padded, make([]byte, -(len(padded)+8)&(sha1.BlockSize-1))...)
	padded = binary.BigEndian.AppendUint64(padded, 8*uint64(sha1.BlockSize+len(message)))
	var blocks []block
	for ; len(padded) > 0; padded = padded[sha1.BlockSize:] {
		blocks = append(blocks, block(padded))
	}
	return blocks
}

// schedule expands the block to one word a round (FIPS 180-4, section 6.1.2).
func (b block) schedule() (w [80]uint32) {
	for t := range 16 {
		w[t] = binary.BigEndian.Uint32(b[4*t:])
	}
	for t := 16; t < len(w); t++ {
		w[t] = bits.RotateLeft32(w[t-3]^w[t-8]^w[t-14]^w[t-16], 1)
	}
	return w
}

// fixedSchedule is schedule plus the round constants.
func (b block) fixedSchedule() (wk [80]uint32) {
	fixSchedule(&wk, new(b.schedule()), new([80]uint32))
	return wk
}

// fixSchedule sets wk to the fixedSchedule of the xor of two blocks, given their schedules.
func fixSchedule(wk, a, b *[80]uint32) {
	for stage, k := range [...]uint32{0x5A827999, 0x6ED9EBA1, 0x8F1BBCDC, 0xCA62C1D6} {
		for t := 20 * stage; t < 20*(stage+1); t++ {
			wk[t] = (a[t] ^ b[t]) + k
		}
	}
}
