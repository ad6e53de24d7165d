package identitysolver

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func wordsOf(order binary.ByteOrder, b []byte) (words []uint32) {
	for word := range slices.Chunk(b, 4) {
		words = append(words, order.Uint32(word))
	}
	return words
}

// The vectors are those of Crypt-XXTEA, which is little-endian.
func TestXXTEA(t *testing.T) {
	for _, c := range [][3]string{
		{"00000000000000000000000000000000", "0000000000000000", "ab043705808c5d57"},
		{"0102040810204080fffefcf8f0e0c080", "0000000000000000", "d1e78be2c746728a"},
		{"9e3779b99b9773e9b979379e6b695156", "ffffffffffffffff", "67ed0ea8e8973fc5"},
		{"0102040810204080fffefcf8f0e0c080", "fffefcf8f0e0c080", "8c3707c01c7fccc4"},
		{"0102040810204080fffefcf8f0e0c080", "db9af3c96e36a30c643c6e97f4d75b7a4b51a40e9d8759e581e3c40b341b4436",
			"5ef1b6e010a2227ba337374b59beffc5263503054745fb513000641e2c7dd107"},
	} {
		words := func(i int) []uint32 { return wordsOf(binary.LittleEndian, need.Hex(c[i])) }
		v := words(1)
		XXTEA(v, (*[4]uint32)(words(0)))
		if !slices.Equal(v, words(2)) {
			t.Errorf("%s gives %x", c[1], v)
		}
	}
}

func TestXXTEAKernelsAgreeWithThePortablePath(t *testing.T) {
	eachKernel(t, func(t *testing.T, k *kernel) {
		seeded.Check(t, func(t *rapid.T) {
			block := func(name string) [8]uint32 {
				return [8]uint32(wordsOf(binary.BigEndian, seeded.Bytes(32, 32).Draw(t, name)))
			}
			g := fullGroup(CipherKeySize, rapid.Uint64().Draw(t, "seed"))
			f := Fragment{block("plain"), block("want"), block("mask")}
			g.count = rapid.IntRange(0, groupSize).Draw(t, "count")
			if got, want := f.compare(k, g, new([8]row)), f.compare(nil, g, new([8]row)); !slices.Equal(got, want) {
				t.Fatalf("got %x, want %x", got, want)
			}
		})
	})
}

func randomKeys(count int) (*CipherTable, [][4]uint32) {
	table, keys := new(CipherTable), make([][4]uint32, count)
	for i := range keys {
		var key [CipherKeySize]byte
		rand.Read(key[:])
		table.Add(int64(i), key)
		keys[i] = [4]uint32(wordsOf(binary.BigEndian, key[:]))
	}
	return table, keys
}

func fragmentOf(key *[4]uint32) *Fragment {
	f := &Fragment{Mask: [8]uint32{0: 0xFFFF00FF, 3: 0xFF, 7: 0xFFFFFFFF}}
	XXTEA(f.Want[:], key)
	return f
}

func TestCipherTable(t *testing.T) {
	table, keys := randomKeys(cipherStep*segmentSize + 70)
	eachKernel(t, func(t *testing.T, k *kernel) {
		scheduler := NewScheduler(2, Uniform)
		for _, id := range []int{0, groupSize - 1, segmentSize, len(keys) - 1} {
			got, err := table.solve(t.Context(), scheduler, "", k, fragmentOf(&keys[id]))
			if got != int64(id) || err != nil {
				t.Errorf("key %d solves to %d, %v", id, got, err)
			}
		}
		// The lanes past the last key hold zeros.
		_, err := table.solve(t.Context(), scheduler, "", k, fragmentOf(new([4]uint32)))
		if !errors.Is(err, ErrNoMatch) {
			t.Errorf("the zero key gives %v", err)
		}
	})
}

func BenchmarkDoor(b *testing.B) {
	table, keys := randomKeys(100_000)
	f := fragmentOf(&keys[0])
	run := func(name string, solve func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				solve()
			}
			b.ReportMetric(float64(len(keys)*b.N)/b.Elapsed().Seconds()/1e6, "M/s")
		})
	}
	run("scalar", func() {
		for i := range keys {
			v := f.Plain
			XXTEA(v[:], &keys[i])
			if (v[7] == f.Want[7] && v[0] == f.Want[0]) != (i == 0) {
				b.Fatal("a wrong match")
			}
		}
	})
	scheduler := NewScheduler(1, Fast)
	for _, k := range kernels() {
		run(k.name, func() { need.Must(table.solve(b.Context(), scheduler, "", k, f)) })
	}
}
