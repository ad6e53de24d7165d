package srac

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/transforms"
)

// The values are those of the thesis's section 5.4.
func TestTheThesissRun(t *testing.T) {
	// Both updates start from the first ID: the second shows a lost first one.
	for _, step := range []struct {
		rn, hash byte
		want     string
	}{{27, 2, "2208174486"}, {39, 3, "35994791"}} {
		b := need.Must(newBoard(transforms.Credential{Secret: need.Hex("0123456789")})).(*board)
		ft := need.Must(parseFields(need.Must(b.Transceive(t.Context(), []byte("HELLO \n")))))
		reply := b.reply(b.identity, change{step.hash, []byte{step.rn}}, nil)
		need.Must(b.Transceive(t.Context(), []byte(updateText(reply))))
		if ft[0] != 1 || binary.BigEndian.Uint32(ft[1:]) != 3157342001 || string(b.identity.id) != step.want {
			t.Errorf("the board shows %x, and takes the ID %s; want %s", ft, b.identity.id, step.want)
		}
	}
}

// The digests of "abc" are those of FIPS 180-4, FIPS 202 and RFC 7693.
func TestHashNumbers(t *testing.T) {
	for number, want := range map[byte]string{
		0x11: "ba7816bf8f01cfea414140de5dae2223b00361a3",
		0x12: "3a985da74fe225b2045c172d6bd390bd855f086e",
		0x13: "508c5e8c327c14e2e1a72ba34eeb452f37458b20",
	} {
		if got := hash(number, []byte("a"), []byte("bc")); !bytes.Equal(got, need.Hex(want)) {
			t.Errorf("hash %#x is %x", number, got)
		}
	}
}

func TestATagRefusesAFalsePortal(t *testing.T) {
	ctx := t.Context()
	tag := need.Must(newTag(transforms.Credential{Secret: random(size)})).(*tag)
	before := tag.Memory()
	ask := func() []byte {
		rt := need.Must(tag.Transceive(ctx, append([]byte{query}, random(size)...)))[1+proofSize:]
		return append([]byte{update}, tag.reply(tag.identity, tag.draw(), rt)...)
	}
	stale, genuine := ask(), ask()
	forgeries := [][]byte{stale}
	for bit := 8; bit < 8*len(genuine); bit++ {
		forged := bytes.Clone(genuine)
		forged[bit/8] ^= 1 << (bit % 8)
		forgeries = append(forgeries, forged)
	}
	for _, forged := range forgeries {
		if _, err := tag.Transceive(ctx, forged); err == nil || !bytes.Equal(tag.Memory(), before) {
			t.Fatalf("the tag takes %x", forged)
		}
	}
	need.Must(tag.Transceive(ctx, genuine))
	after := tag.Memory()
	_, err := tag.Transceive(ctx, genuine)
	if err == nil || bytes.Equal(after, before) || !bytes.Equal(tag.Memory(), after) {
		t.Error("the genuine update must work, once")
	}
}

func TestStateRoundTrip(t *testing.T) {
	for _, sch := range []scheme{robust{}, legacy{}} {
		seeded.Check(t, func(t *rapid.T) {
			s := state{current: need.Must(sch.first(transforms.Credential{Secret: sch.newSecret()}))}
			for range rapid.IntRange(1, 5).Draw(t, "reads") {
				c := sch.draw()
				s = state{sch.next(s.current, c), s.current, c.rn}
			}
			encoded := s.encode()
			if got, err := decodeState(sch, encoded); !reflect.DeepEqual(got, s) {
				t.Fatalf("%v comes back as %v, %v", s, got, err)
			}
			if _, err := decodeState(sch, encoded[:rapid.IntRange(0, len(encoded)-1).Draw(t, "cut")]); err == nil {
				t.Fatal("a cut state decodes")
			}
		})
	}
}

func FuzzInputs(f *testing.F) {
	f.Add([]byte("HELLO 27 2 12345 "))
	f.Add(append([]byte{query}, make([]byte, size)...))
	f.Add(state{current: identity{firstHash, make([]byte, size)}}.encode())
	f.Fuzz(func(t *testing.T, input []byte) {
		padded := append(bytes.Clone(input), make([]byte, max(2*fieldSize-len(input), 0))...)
		if ft, err := parseFields(padded); err == nil && len(ft) != 5 {
			t.Fatalf("the board's answer gives %x", ft)
		}
		for sch, transform := range map[scheme]transforms.Transform{robust{}: Transform, legacy{}: Legacy} {
			if s, err := decodeState(sch, input); err == nil && !bytes.Equal(s.encode(), input) {
				t.Fatalf("the state %v has two encodings", s)
			}
			secret := sch.newSecret()
			_, _ = transform.NewTag(transforms.Credential{Secret: secret, Memory: input})
			tag := need.Must(transform.NewTag(transforms.Credential{Secret: secret}))
			_, _ = tag.Transceive(t.Context(), input)
			need.Must(held(sch, transforms.Credential{Secret: secret, Memory: tag.(transforms.Stateful).Memory()}))
		}
	})
}
