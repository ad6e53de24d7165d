package store

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestKeyFileText(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		key := seeded.Bytes(keySize-1, keySize+1).Draw(t, "key")
		got, ok := parseKeyFile(fmt.Sprintf("%s%x\r\n", keyFilePrefix, key))
		if ok != (len(key) == keySize) || ok && !bytes.Equal(got, key) {
			t.Fatalf("got %x, %v", got, ok)
		}
	})
}

func FuzzKeyFile(f *testing.F) {
	f.Add(fmt.Sprintf("%s%064x\n", keyFilePrefix, 1))
	f.Fuzz(func(t *testing.T, text string) {
		key, ok := parseKeyFile(text)
		if ok && !strings.Contains(strings.ToLower(text), fmt.Sprintf("%s%064x", keyFilePrefix, key)) {
			t.Fatalf("%q gives the key %x", text, key)
		}
	})
}
