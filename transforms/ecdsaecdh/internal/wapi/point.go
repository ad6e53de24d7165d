package wapi

import (
	"crypto/subtle"
	"encoding/hex"
)

func mustHex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		panic(err)
	}
	return b
}

func constant(s string) element {
	x, _ := parseElement(mustHex(s))
	return x
}

// The curve is y² = x³ + ax + b.
var (
	one       = mul(element{l0: 1}, rSquared)
	a         = constant("bb8e5e8fbc115e139fe6a814fe48aaa6f0ada1aa5df91985")
	b         = constant("1854bebdc31b21b7aefc80ab0ecd10d5b1b3308e6dbf11c1")
	threeB    = add(b, add(b, b))
	infinity  = point{y: one}
	generator = point{
		constant("4ad5f7048de709ad51236de65e4d4b482c836dc6e4106640"),
		constant("02bb3a02d4aaadacae24817a4ca3a1b014b5270432db27d2"), one}
)

// A point is (x/z, y/z), or the point at infinity if z is zero.
type point struct{ x, y, z element }

// plus is the complete addition law of Renes, Costello and Batina (2016), for any
// a. It also doubles, and takes infinity, so no input needs a branch.
func (p point) plus(q point) point {
	xx, yy, zz := mul(p.x, q.x), mul(p.y, q.y), mul(p.z, q.z)
	xy := sub(mul(add(p.x, p.y), add(q.x, q.y)), add(xx, yy))
	xz := sub(mul(add(p.x, p.z), add(q.x, q.z)), add(xx, zz))
	yz := sub(mul(add(p.y, p.z), add(q.y, q.z)), add(yy, zz))

	azz := mul(a, zz)
	offset := add(mul(a, xz), mul(threeB, zz))
	below, above := sub(yy, offset), add(yy, offset)
	u := add(add(xx, xx), add(xx, azz))
	v := add(mul(threeB, xz), mul(a, sub(xx, azz)))
	return point{sub(mul(xy, below), mul(yz, v)), add(mul(above, below), mul(u, v)), add(mul(yz, above), mul(xy, u))}
}

// times multiplies by a big-endian scalar, four bits at a time. It reads the
// whole table for each of them.
func (p point) times(scalar []byte) point {
	table := [16]point{infinity}
	for i := 1; i < len(table); i++ {
		table[i] = table[i-1].plus(p)
	}
	sum := infinity
	for _, pair := range scalar {
		for _, digit := range [...]byte{pair >> 4, pair & 15} {
			for range 4 {
				sum = sum.plus(sum)
			}
			var term point
			for i := range table {
				bit := uint64(subtle.ConstantTimeByteEq(byte(i), digit))
				entry := &table[i]
				term = point{choose(bit, entry.x, term.x), choose(bit, entry.y, term.y), choose(bit, entry.z, term.z)}
			}
			sum = sum.plus(term)
		}
	}
	return sum
}

// bytes returns 04 | x | y, or nil for infinity.
func (p point) bytes() []byte {
	if p.z == (element{}) {
		return nil
	}
	scale := invert(p.z)
	return mul(p.y, scale).append(mul(p.x, scale).append([]byte{4}))
}

// parsePoint takes only points of the curve, whose order is prime. Infinity has
// no encoding.
func parsePoint(encoded []byte) (point, bool) {
	if len(encoded) != 1+2*Size || encoded[0] != 4 {
		return point{}, false
	}
	x, xOK := parseElement(encoded[1:])
	y, yOK := parseElement(encoded[1+Size:])
	return point{x, y, one}, xOK && yOK && mul(y, y) == add(mul(add(mul(x, x), a), x), b)
}
