package draft

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"testing"
)

func TestMACAgreesWithTheStandardLibrary(t *testing.T) {
	text := make([]byte, 3*sha1.BlockSize)
	rand.Read(text)
	for keySize := range len(text) + 1 {
		for messageSize := range len(text) + 1 {
			key, message := text[:keySize], text[len(text)-messageSize:]
			want := hmac.New(sha1.New, key)
			want.Write(message)
			if got := MAC(key, message); !bytes.Equal(got[:], want.Sum(nil)) {
				t.Fatalf("the MAC of %x under %x is not %x", message, key, got)
			}
		}
	}
}
