// Package relay authenticates the datagrams between a gateway and a portal.
package relay

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

const (
	keyPrefix      = "hipg_"
	maxKeyFileSize = 4096
)

// A Key is the secret that one gateway shares with the portals.
type Key [32]byte

// NewKey returns a random key.
func NewKey() Key {
	var k Key
	rand.Read(k[:])
	return k
}

// Text returns the key as it stands in a gateway's key file. It is not called
// String, so that no log prints it by accident.
func (k Key) Text() string { return keyPrefix + hex.EncodeToString(k[:]) }

// ParseKey reads what Text returns, ignoring white space around it.
func ParseKey(text string) (Key, error) {
	text = strings.TrimPrefix(text, "\ufeff") // the byte order mark that some editors write
	digits, ok := strings.CutPrefix(strings.TrimSpace(text), keyPrefix)
	b, err := hex.DecodeString(digits)
	if !ok || err != nil || len(b) != len(Key{}) {
		return Key{}, errors.New("not a gateway's key: that is the one line, starting with " + keyPrefix +
			", that 'portal gateways add' prints")
	}
	return Key(b), nil
}

// ReadKey reads a gateway's key file.
func ReadKey(path string) (Key, error) {
	f, err := os.Open(path)
	if err != nil {
		return Key{}, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxKeyFileSize))
	if err != nil {
		return Key{}, err
	}
	key, err := ParseKey(string(text))
	if err != nil {
		return Key{}, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

// ID is the key's public name, which every RELAY carries.
func (k Key) ID() uint64 { return binary.BigEndian.Uint64(k.derive("key id")) }

func (k Key) derive(purpose string) []byte {
	key, err := hkdf.Expand(sha256.New, k[:], "hip-portal relay "+purpose, sha256.Size)
	if err != nil {
		panic(err) // only for a length that HKDF cannot give
	}
	return key
}

// Random returns a value for a stream, a ticket or a presentation. It is never
// zero, which stands for none.
func Random() uint64 {
	for {
		var b [8]byte
		rand.Read(b[:])
		if n := binary.BigEndian.Uint64(b[:]); n != 0 {
			return n
		}
	}
}
