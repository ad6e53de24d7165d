package wapi

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func number(b []byte) *big.Int  { return new(big.Int).SetBytes(b) }
func bytesOf(n *big.Int) []byte { return n.FillBytes(make([]byte, Size)) }

// The reference is the schoolbook's affine formulas, on the parameters of annex D.1.
var (
	refP = number(need.Hex("BDB6F4FE3E8B1D9E0DA8C0D46F4C318CEFE4AFE3B6B8551F"))
	refA = number(need.Hex("BB8E5E8FBC115E139FE6A814FE48AAA6F0ADA1AA5DF91985"))
	refN = number(need.Hex("BDB6F4FE3E8B1D9E0DA8C0D40FC962195DFAE76F56564677"))
	refG = &refPoint{
		number(need.Hex("4AD5F7048DE709AD51236DE65E4D4B482C836DC6E4106640")),
		number(need.Hex("02BB3A02D4AAADACAE24817A4CA3A1B014B5270432DB27D2")),
	}
)

type refPoint struct{ x, y *big.Int } // nil is infinity

func (p *refPoint) plus(q *refPoint) *refPoint {
	if p == nil || q == nil {
		return cmp.Or(p, q)
	}
	rise, run := new(big.Int).Sub(q.y, p.y), new(big.Int).Sub(q.x, p.x)
	if run.Sign() == 0 {
		if rise.Sign() != 0 {
			return nil
		}
		rise.Mul(p.x, p.x).Mul(rise, big.NewInt(3)).Add(rise, refA)
		run.Lsh(p.y, 1)
	}
	slope := rise.Mul(rise, run.ModInverse(run, refP)).Mod(rise, refP)
	x, y := new(big.Int), new(big.Int)
	x.Mul(slope, slope).Sub(x, p.x).Sub(x, q.x).Mod(x, refP)
	y.Sub(p.x, x).Mul(y, slope).Sub(y, p.y).Mod(y, refP)
	return &refPoint{x, y}
}

func (p *refPoint) times(k *big.Int) (sum *refPoint) {
	for i := k.BitLen() - 1; i >= 0; i-- {
		sum = sum.plus(sum)
		if k.Bit(i) == 1 {
			sum = sum.plus(p)
		}
	}
	return sum
}

func (p *refPoint) bytes() []byte {
	if p == nil {
		return nil
	}
	return slices.Concat([]byte{4}, bytesOf(p.x), bytesOf(p.y))
}

// below draws numbers under a limit, with a taste for the edges of it and of limbs.
func below(limit *big.Int) *rapid.Generator[*big.Int] {
	return rapid.Custom(func(t *rapid.T) *big.Int {
		n := number(seeded.Bytes(Size, Size).Draw(t, "bytes"))
		if rapid.Bool().Draw(t, "edge") {
			anchors := []*big.Int{
				new(big.Int), refN, new(big.Int).Lsh(big.NewInt(1), 64), new(big.Int).Lsh(big.NewInt(1), 128),
			}
			n.Add(rapid.SampledFrom(anchors).Draw(t, "anchor"), big.NewInt(rapid.Int64Range(-2, 2).Draw(t, "offset")))
		}
		return n.Mod(n, limit)
	})
}

func TestTheFieldAgreesWithBigInt(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		m, n := below(refP).Draw(t, "m"), below(refP).Draw(t, "n")
		x, _ := parseElement(bytesOf(m))
		y, _ := parseElement(bytesOf(n))
		// The last takes the same numbers as raw limbs, which reaches the edges there.
		raw := func(n *big.Int) element {
			e, _ := parseElement(bytesOf(n))
			return mul(e, element{l0: 1})
		}
		r := new(big.Int).Lsh(big.NewInt(1), 384)
		for i, c := range []struct {
			got  element
			want *big.Int
		}{
			{add(x, y), new(big.Int).Add(m, n)},
			{sub(x, y), new(big.Int).Sub(m, n)},
			{mul(x, y), new(big.Int).Mul(m, n)},
			{invert(x), cmp.Or(new(big.Int).ModInverse(m, refP), new(big.Int))},
			{mul(raw(m), raw(n)), r.ModInverse(r, refP).Mul(r, m).Mul(r, n)},
		} {
			if got := c.got.append(nil); !bytes.Equal(got, bytesOf(c.want.Mod(c.want, refP))) {
				t.Fatalf("operation %d gives %x, want %x", i, got, c.want)
			}
		}
	})
}

func TestTheGroupAgreesWithBigInt(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		m := below(refP).Draw(t, "m") // the order itself is among these
		opposite := new(big.Int).Mod(new(big.Int).Neg(m), refN)
		n := rapid.OneOf(below(refP), rapid.Just(m), rapid.Just(opposite)).Draw(t, "n")
		p, q := generator.times(bytesOf(m)), generator.times(bytesOf(n))
		refM := refG.times(m)
		if !bytes.Equal(p.bytes(), refM.bytes()) || !bytes.Equal(p.plus(q).bytes(), refM.plus(refG.times(n)).bytes()) ||
			!bytes.Equal(p.times(bytesOf(n)).bytes(), refM.times(n).bytes()) {
			t.Fatal("the results differ")
		}
	})
}

func TestSignatures(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		d := below(refN).Draw(t, "d")
		key, err := NewPrivateKey(bytesOf(d))
		if (err != nil) != (d.Sign() == 0) {
			t.Fatalf("the key gives %v", err)
		}
		if err != nil {
			return
		}
		digest := [sha256.Size]byte(seeded.Bytes(32, 32).Draw(t, "digest"))
		signature := key.Sign(digest)
		r, w := number(signature[:Size]), new(big.Int).ModInverse(number(signature[Size:]), refN)
		k := new(big.Int).Mul(r, d)
		k.Add(k, number(digest[:])).Mul(k, w).Mod(k, refN)
		if x := refG.times(k).x; x.Mod(x, refN).Cmp(r) != 0 || !Verify(key.Public(), digest, signature) {
			t.Fatal("the signature does not verify")
		}
		signature[rapid.IntRange(0, 2*Size-1).Draw(t, "at")] ^= 1
		if Verify(key.Public(), digest, signature) || Verify(key.Public(), digest, make([]byte, 2*Size)) {
			t.Fatal("a false signature verifies")
		}
	})
}

func TestBadPoints(t *testing.T) {
	key, g := need.Must(NewPrivateKey(bytesOf(big.NewInt(7)))), refG.bytes()
	for _, bad := range [][]byte{
		nil, {0}, append([]byte{4}, make([]byte, 2*Size)...), append([]byte{2}, g[1:]...), g[:2*Size],
		(&refPoint{refG.x, new(big.Int).Add(refG.y, big.NewInt(1))}).bytes(),
		(&refPoint{refG.x, new(big.Int).Add(refG.y, refP)}).bytes(),
	} {
		if _, err := key.Shared(bad); err == nil || Valid(bad) {
			t.Errorf("%x is a point", bad)
		}
	}
}

func FuzzPoint(f *testing.F) {
	f.Add(refG.bytes())
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if p, ok := parsePoint(encoded); ok && !bytes.Equal(p.bytes(), encoded) {
			t.Fatalf("%x has two encodings", encoded)
		}
	})
}

func BenchmarkMultiply(b *testing.B) {
	k := new(big.Int).Rsh(refA, 1)
	b.Run("ours", func(b *testing.B) {
		for b.Loop() {
			generator.times(bytesOf(k)).bytes()
		}
	})
	b.Run("reference", func(b *testing.B) {
		for b.Loop() {
			refG.times(k).bytes()
		}
	})
}
