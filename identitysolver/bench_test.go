package identitysolver

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"encoding"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

const benchTags = 1_000_000

var benchSecrets = sync.OnceValue(func() [][16]byte {
	secrets := make([][16]byte, benchTags)
	for i := range secrets {
		rand.Read(secrets[i][:])
	}
	return secrets
})

func benchTable(b *testing.B) *Table {
	table := new(Table)
	for i := range benchSecrets() {
		need.NoError(b, table.Add(int64(i), benchSecrets()[i][:]))
	}
	return table
}

func reportRate(b *testing.B) {
	b.ReportMetric(benchTags*float64(b.N)/b.Elapsed().Seconds()/1e6, "M/s")
}

// BenchmarkMidstateLoop is the baseline: the standard library, with the key's
// hash states reused, and no allocation.
func BenchmarkMidstateLoop(b *testing.B) {
	secrets, h, key := benchSecrets(), sha1.New(), make([]byte, 40)
	midstate := func(pad block) []byte {
		h.Reset()
		pad = pad.xor(key)
		h.Write(pad[:])
		return need.Must(h.(encoding.BinaryMarshaler).MarshalBinary())
	}
	inner, outer := midstate(innerPad), midstate(outerPad)
	restore := h.(encoding.BinaryUnmarshaler)
	sum := make([]byte, 0, sha1.Size)
	for b.Loop() {
		for i := range secrets {
			_ = restore.UnmarshalBinary(inner)
			h.Write(secrets[i][:])
			sum = h.Sum(sum[:0])
			_ = restore.UnmarshalBinary(outer)
			h.Write(sum)
			if ftOf(h.Sum(sum[:0])) == [sha1.Size]byte{} {
				b.Fatal("a match")
			}
		}
	}
	reportRate(b)
}

func BenchmarkFullScan(b *testing.B) {
	table := benchTable(b)
	for _, k := range append(kernels(), nil) {
		for cores := 1; cores <= 2; cores++ {
			b.Run(fmt.Sprintf("%s/%d", nameOf(k), cores), func(b *testing.B) {
				scheduler := NewScheduler(cores, Fast)
				for b.Loop() {
					stranger := newSearch(k, make([]byte, 40), make([]byte, sha1.Size), true)
					if _, err := table.solve(b.Context(), scheduler, "", stranger); !errors.Is(err, ErrNoMatch) {
						b.Fatal(err)
					}
				}
				reportRate(b)
			})
		}
	}
}

// BenchmarkPallet reports the processor time for 500 tags, of the whole process.
// The gateway has seen many other tags before, and a pallet lies anywhere.
func BenchmarkPallet(b *testing.B) {
	const pallet = 500
	table, scheduler := benchTable(b), NewScheduler(2, Fast)
	solve := func(client string, tag int) {
		eq := equationOf([]byte("nonces"), benchSecrets()[tag][:])
		if got := need.Must(table.Solve(b.Context(), scheduler, client, eq)); got.ID != int64(tag) {
			b.Fatalf("found %d, want %d", got.ID, tag)
		}
	}
	run := func(name string, tags func()) {
		b.Run(name, func(b *testing.B) {
			before := need.ProcessorTime()
			for b.Loop() {
				tags()
			}
			b.ReportMetric(float64(need.ProcessorTime()-before)/float64(b.N)/float64(time.Millisecond), "cpu-ms")
		})
	}
	run("scattered", func() {
		for i := range pallet {
			solve(rand.Text(), (2*i+1)*benchTags/(2*pallet))
		}
	})
	for range recentGroups {
		table.history.found("dock", mathrand.N(benchTags/groupSize))
	}
	run("consecutive", func() {
		first := mathrand.N(benchTags - pallet)
		for _, i := range mathrand.Perm(pallet) {
			solve("dock", first+i)
		}
	})
}

func nameOf(k *kernel) string {
	if k == nil {
		return "portable"
	}
	return k.name
}

func macOf(key, message []byte) []byte {
	mac := hmac.New(sha1.New, key)
	mac.Write(message)
	return mac.Sum(nil)
}

func equationOf(key, secret []byte) Equation {
	return Equation{key, [sha1.Size]byte(macOf(macOf(key, secret), []byte("\x00\x00\x00\x01Type 0001 key")))}
}
