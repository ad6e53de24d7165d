package catalog_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/testkit/handshake"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/transforms"
)

var variants = map[string][]string{"keys-tree": {"", "16", "64"}, "node-tree": {"", "1x4096", "3x100", "8x3"}}

func newHalf(name, database string) *catalog.Half {
	return need.Must(catalog.NewHalves(catalog.Host{Key: func(purpose string) []byte {
		return new(sha256.Sum256([]byte(database + purpose)))[:]
	}}).Find(name))
}

func eachTree(t *testing.T, test func(*testing.T, *catalog.Half)) {
	for name := range variants {
		t.Run(name, func(t *testing.T) { test(t, newHalf(name, "ours")) })
	}
}

func solve(t *testing.T, half *catalog.Half, c transforms.Credential, edit func(*hip.Packet)) (int64, error) {
	tag := need.Must(half.NewTag(c))
	x, i2t := handshake.Begin(t.Context(), half.Suite, half.Portal, tag)
	edit(i2t)
	result, err := half.Solve(t.Context(), x, i2t)
	if err == nil {
		need.Must(tag.Transceive(t.Context(), result.R2T))
	}
	return result.TagID, err
}

func untouched(*hip.Packet) {}

func TestTreesOfAllShapesLiveTogether(t *testing.T) {
	eachTree(t, func(t *testing.T, half *catalog.Half) {
		var tags []transforms.Credential
		for range 20 {
			for _, variant := range variants[half.Name] {
				tags = append(tags, handshake.Enroll(half.Portal, int64(len(tags)), transforms.Order{Variant: variant}))
			}
		}
		// Tags may share a place.
		twin := transforms.Credential{Secret: []byte("twin"), Memory: tags[0].Memory}
		need.NoError(t, half.Add(int64(len(tags)), need.Must(half.Admit(twin))))
		for want, c := range append(tags, twin) {
			if got, err := solve(t, half, c, untouched); got != int64(want) || err != nil {
				t.Errorf("tag %d solves to %d, %v", want, got, err)
			}
			if again := need.Must(half.Restore(need.Must(half.Admit(c)))); !reflect.DeepEqual(again, c) {
				t.Errorf("%v is exported as %v", c, again)
			}
		}
		for _, variant := range []string{"8", "65", "2x10", "9x4", "1x5000", "5x4096", "2x1024x"} {
			if _, err := half.Issue(transforms.Order{Variant: variant}); err == nil {
				t.Errorf("%q is a variant", variant)
			}
		}
	})
}

func TestTreesRefuse(t *testing.T) {
	eachTree(t, func(t *testing.T, half *catalog.Half) {
		c := handshake.Enroll(half.Portal, 1, transforms.Order{})
		foreign := need.Must(newHalf(half.Name, "theirs").Issue(transforms.Order{}))
		if _, err := half.Admit(foreign); !errors.Is(err, transforms.ErrForeignMemory) {
			t.Errorf("another database's tag is imported with %v", err)
		}
		guess := transforms.Credential{Secret: []byte("guess"), Memory: c.Memory}
		for name, attempt := range map[string]struct {
			tag  transforms.Credential
			edit func(*hip.Packet)
		}{
			"another database's tag":           {foreign, untouched},
			"a tag that is not enrolled":       {need.Must(half.Issue(transforms.Order{})), untouched},
			"the path's keys without a secret": {guess, untouched},
			"an altered first MAC":             {c, func(p *hip.Packet) { p.FT[0]++ }},
			"an altered last MAC":              {c, func(p *hip.Packet) { p.FT[len(p.FT)-1]++ }},
			"a short F-T":                      {c, func(p *hip.Packet) { p.FT = p.FT[:len(p.FT)-1] }},
			"an empty F-T":                     {c, func(p *hip.Packet) { p.FT = nil }},
			"a wrong signature":                {c, func(p *hip.Packet) { p.Signature[0]++ }},
		} {
			if _, err := solve(t, half, attempt.tag, attempt.edit); !errors.As(err, new(transforms.Refusal)) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	})
}

func mac(key []byte, message ...[]byte) []byte {
	h := hmac.New(sha1.New, key)
	h.Write(slices.Concat(message...))
	return h.Sum(nil)
}

// The formulas here are those of the documentation, written out again.
func TestTheTreesEquations(t *testing.T) {
	eachTree(t, func(t *testing.T, half *catalog.Half) {
		c := handshake.Enroll(half.Portal, 1, transforms.Order{})
		x, i2t := handshake.Begin(t.Context(), half.Suite, half.Portal, need.Must(half.NewTag(c)))
		nonces := slices.Concat(x.R1[:], i2t.RT)
		k := mac(nonces, c.Secret)
		var ft, authKey, suites []byte
		if half.Name == "keys-tree" {
			suites = need.Hex("00020000")
			authKey = mac(k, []byte("\x00\x00\x00\x01Type 0002 key"))
			for i, bit := range fmt.Sprintf("%024b", binary.BigEndian.Uint64(c.Memory[1:])) {
				ki := hmac.New(sha256.New, c.Memory[9:])
				ki.Write([]byte{byte(i + 1)})
				ft = append(ft, mac(nonces, ki.Sum(nil)[:20], []byte{0, 0, 0, 1 + byte(bit-'0')})...)
			}
		} else {
			suites = need.Hex("8001000400020400")
			authKey = mac(k, []byte("\x00\x00\x00\x02Type 0001 key"))
			own := mac(k, []byte("\x00\x00\x00\x01Type 0001 key"))
			ft = slices.Concat(mac(nonces, c.Memory[12:32]), mac(nonces, c.Memory[32:]), own)
		}
		signature := mac(authKey, i2t.AppendSigned(nil))
		if !bytes.Equal(i2t.Suites, suites) || !bytes.Equal(i2t.FT, ft) || !bytes.Equal(i2t.Signature, signature) {
			t.Errorf("got %+v", i2t)
		}
	})
}

// checkMemory is for a memory column that a user may have damaged.
func checkMemory(t need.Failer, half *catalog.Half, memory []byte) {
	c := transforms.Credential{Secret: []byte("secret"), Memory: memory}
	_, tagErr := half.NewTag(c)
	if record, err := half.Admit(c); err == nil && memory != nil {
		if again := need.Must(half.Restore(record)); tagErr != nil || !bytes.Equal(again.Memory, memory) {
			t.Fatalf("%x is imported, and gives %x, %v", memory, again.Memory, tagErr)
		}
	}
}

func TestDamagedMemory(t *testing.T) {
	eachTree(t, func(t *testing.T, half *catalog.Half) {
		seeded.Check(t, func(t *rapid.T) {
			memory := need.Must(half.Issue(transforms.Order{})).Memory
			memory[rapid.IntRange(0, len(memory)-1).Draw(t, "at")] ^= rapid.Byte().Draw(t, "bits")
			checkMemory(t, half, memory)
			checkMemory(t, half, memory[:rapid.IntRange(0, len(memory)).Draw(t, "size")])
		})
	})
}

func FuzzTreeMemory(f *testing.F) {
	halves := []*catalog.Half{newHalf("keys-tree", ""), newHalf("node-tree", "")}
	for _, half := range halves {
		f.Add(need.Must(half.Issue(transforms.Order{})).Memory)
	}
	f.Fuzz(func(t *testing.T, memory []byte) {
		for _, half := range halves {
			checkMemory(t, half, memory)
		}
	})
}

// BenchmarkTreeSolve solves for tags from all over the tree, so that the caches
// help no more than they would in service.
func BenchmarkTreeSolve(b *testing.B) {
	const sample = 50_000
	for name := range variants {
		for _, tags := range []int64{1_000_000, 10_000_000} {
			b.Run(fmt.Sprint(name, "/", tags), func(b *testing.B) {
				half := newHalf(name, "")
				exchanges, packets := make([]*transforms.Exchange, sample), make([]*hip.Packet, sample)
				for id := range tags {
					record := need.Must(half.Admit(transforms.Credential{Secret: fmt.Appendf(nil, "%16d", id)}))
					need.NoError(b, half.Add(id, record))
					if i := id / (tags / sample); id%(tags/sample) == 0 {
						tag := need.Must(half.NewTag(need.Must(half.Restore(record))))
						exchanges[i], packets[i] = handshake.Begin(b.Context(), half.Suite, half.Portal, tag)
					}
				}
				need.SteadyLoop(b, func(i int) {
					need.Must(half.Solve(b.Context(), exchanges[i%sample], packets[i%sample]))
				})
			})
		}
	}
}
