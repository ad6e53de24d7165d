package identitysolver

import (
	"bytes"
	"crypto/sha1"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestMessagesAgreeWithTheStandardLibrary(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *kernel) {
		seeded.Check(t, func(t *rapid.T) {
			size := rapid.IntRange(1, maxSecretSize).Draw(t, "size")
			texts := make([][]byte, rapid.IntRange(1, 3*groupSize).Draw(t, "count"))
			base := rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "text")
			for i := range texts {
				texts[i] = bytes.Clone(base)
				texts[i][i%size] ^= byte(i)
			}
			messages := NewMessages(texts)
			macs := make([][sha1.Size]byte, rapid.IntRange(0, len(texts)).Draw(t, "wanted"))
			key := rapid.SliceOfN(rapid.Byte(), 0, 2*sha1.BlockSize).Draw(t, "key")
			// A key is met twice running, and then one that differs only at its end.
			for _, key := range [][]byte{key, key, append(bytes.Clone(key), 1)} {
				if k == nil {
					messages.portableMACs(macs, key)
				} else {
					messages.vectorMACs(k, macs, key)
				}
				for i := range macs {
					if want := macOf(key, texts[i]); !bytes.Equal(macs[i][:], want) {
						t.Fatalf("message %d has the MAC %x, and not %x", i, macs[i], want)
					}
				}
			}
		})
	})
}
