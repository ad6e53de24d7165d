// Package ntag424 is the SUN message of NXP's NTAG 424 DNA, in AES mode: a URL
// that the tag makes anew for each reader or phone, with a rising counter and a
// MAC. It takes no challenge, so an unused URL is valid until a later one is seen.
package ntag424

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
)

const (
	name  = "ntag424"
	suite = 0x8006
)

// Transform describes ntag424.
var Transform = transforms.Transform{
	Name:         name,
	Suite:        suite,
	Variants:     "plain or file",
	Columns:      []string{"uid", "meta_key"},
	Limited:      true,
	AfterRestore: "The URLs that each has given since the backup work once more, until its next read.",
	Refusals:     refusals,
	NewTag:       newTag,
	Radio:        newRadio,
	NDEF:         true,
	ClaimsURL:    claimsURL,
}

// Sizes, in bytes.
const (
	uidSize     = 7
	counterSize = 3
	keySize     = aes.BlockSize
	macSize     = 8

	maxCounter = 1<<(8*counterSize) - 1
	// piccTag says that the encrypted block holds a UID of 7 bytes and a counter.
	piccTag = 0xC7
)

type key = [keySize]byte

func newCipher(k key) cipher.Block {
	block, _ := aes.NewCipher(k[:]) // cannot fail for a key of this size
	return block
}

// A tap is what one URL says of its tag.
type tap struct {
	uid     [uidSize]byte
	counter uint32
}

func (t tap) counterBytes() []byte {
	return []byte{byte(t.counter), byte(t.counter >> 8), byte(t.counter >> 16)}
}

func (t tap) encrypt(meta cipher.Block, padding []byte) []byte {
	block := slices.Concat([]byte{piccTag}, t.uid[:], t.counterBytes(), padding)[:aes.BlockSize]
	meta.Encrypt(block, block)
	return block
}

func decryptTap(meta cipher.Block, encrypted []byte) (tap, bool) {
	var b [aes.BlockSize]byte
	meta.Decrypt(b[:], encrypted)
	counter := uint32(b[8]) | uint32(b[9])<<8 | uint32(b[10])<<16
	return tap{[uidSize]byte(b[1:]), counter}, b[0] == piccTag
}

// sessionKey derives a key from the file read key. The label is 3C C3 for MACs, and
// C3 3C for data.
func (t tap) sessionKey(fileKey key, label ...byte) cipher.Block {
	vector := slices.Concat(label, []byte{0x00, 0x01, 0x00, 0x80}, t.uid[:], t.counterBytes())
	return newCipher(cmac(newCipher(fileKey), vector))
}

// mac returns every second byte of the text's CMAC.
func (t tap) mac(fileKey key, text string) []byte {
	full := cmac(t.sessionKey(fileKey, 0x3C, 0xC3), []byte(text))
	short := make([]byte, macSize)
	for i := range short {
		short[i] = full[2*i+1]
	}
	return short
}

// crypt runs AES-CBC, in the direction of newMode, over the file data.
func (t tap) crypt(fileKey key, data []byte, newMode func(cipher.Block, []byte) cipher.BlockMode) []byte {
	block := t.sessionKey(fileKey, 0xC3, 0x3C)
	iv := make([]byte, aes.BlockSize)
	copy(iv, t.counterBytes())
	block.Encrypt(iv, iv)
	out := make([]byte, len(data))
	newMode(block, iv).CryptBlocks(out, data)
	return out
}

// cmac is AES-CMAC (RFC 4493).
func cmac(block cipher.Block, message []byte) (sum key) {
	var subkey key
	block.Encrypt(subkey[:], subkey[:])
	subkey = double(subkey)
	for len(message) > aes.BlockSize {
		subtle.XORBytes(sum[:], sum[:], message)
		block.Encrypt(sum[:], sum[:])
		message = message[aes.BlockSize:]
	}
	subtle.XORBytes(sum[:], sum[:], message)
	if len(message) < aes.BlockSize {
		sum[len(message)] ^= 0x80
		subkey = double(subkey)
	}
	subtle.XORBytes(sum[:], sum[:], subkey[:])
	block.Encrypt(sum[:], sum[:])
	return sum
}

// double multiplies by x in GF(2¹²⁸).
func double(k key) (out key) {
	for i := range keySize - 1 {
		out[i] = k[i]<<1 | k[i+1]>>7
	}
	out[keySize-1] = k[keySize-1]<<1 ^ 0x87&-(k[0]>>7)
	return out
}
