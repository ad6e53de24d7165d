package wapi

import (
	"encoding/binary"
	"math/bits"
)

// An element is a number modulo p, times 2¹⁹² (Montgomery's form), in three
// limbs from the lowest up. No operation branches on one, or indexes by it.
//
// The order's few operations use bigmod. It does not suit the field, where a
// signature takes thousands, since it converts to this form for each product.
type element struct{ l0, l1, l2 uint64 }

const (
	p0, p1, p2 = 0xefe4afe3b6b8551f, 0x0da8c0d46f4c318c, 0xbdb6f4fe3e8b1d9e
	// pInverse is -1/p modulo 2⁶⁴.
	pInverse = 0xc99502ed2b731921
)

// rSquared is 2³⁸⁴ modulo p.
var rSquared = element{0xabb1e202f063412c, 0x9ceb3438971b281a, 0xa89e368fa3a35f24}

// reduce returns carry·2¹⁹² + x modulo p, for a value below 2p.
func reduce(x element, carry uint64) element {
	l0, borrow := bits.Sub64(x.l0, p0, 0)
	l1, borrow := bits.Sub64(x.l1, p1, borrow)
	l2, borrow := bits.Sub64(x.l2, p2, borrow)
	_, borrow = bits.Sub64(carry, 0, borrow)
	return choose(borrow, x, element{l0, l1, l2})
}

// choose returns x if bit is 1, and y if it is 0.
func choose(bit uint64, x, y element) element {
	mask := -bit
	return element{x.l0&mask | y.l0&^mask, x.l1&mask | y.l1&^mask, x.l2&mask | y.l2&^mask}
}

func add(x, y element) element {
	l0, carry := bits.Add64(x.l0, y.l0, 0)
	l1, carry := bits.Add64(x.l1, y.l1, carry)
	l2, carry := bits.Add64(x.l2, y.l2, carry)
	return reduce(element{l0, l1, l2}, carry)
}

func sub(x, y element) element {
	l0, borrow := bits.Sub64(x.l0, y.l0, 0)
	l1, borrow := bits.Sub64(x.l1, y.l1, borrow)
	l2, borrow := bits.Sub64(x.l2, y.l2, borrow)
	l0, carry := bits.Add64(l0, p0&-borrow, 0)
	l1, carry = bits.Add64(l1, p1&-borrow, carry)
	l2, _ = bits.Add64(l2, p2&-borrow, carry)
	return element{l0, l1, l2}
}

// mulAdd returns x·y + a + b, which cannot overflow.
func mulAdd(x, y, a, b uint64) (high, low uint64) {
	high, low = bits.Mul64(x, y)
	low, carry := bits.Add64(low, a, 0)
	high, _ = bits.Add64(high, 0, carry)
	low, carry = bits.Add64(low, b, 0)
	high, _ = bits.Add64(high, 0, carry)
	return high, low
}

// mul adds one limb's product at a time, and then a multiple of p that makes the
// lowest limb zero, which it drops.
func mul(x, y element) element {
	var t0, t1, t2, t3 uint64
	for _, limb := range [...]uint64{y.l0, y.l1, y.l2} {
		var high, t4, carry uint64
		high, t0 = mulAdd(x.l0, limb, t0, 0)
		high, t1 = mulAdd(x.l1, limb, t1, high)
		high, t2 = mulAdd(x.l2, limb, t2, high)
		t3, t4 = bits.Add64(t3, high, 0)

		m := t0 * pInverse
		high, _ = mulAdd(m, p0, t0, 0)
		high, t0 = mulAdd(m, p1, t1, high)
		high, t1 = mulAdd(m, p2, t2, high)
		t2, carry = bits.Add64(t3, high, 0)
		t3 = t4 + carry
	}
	return reduce(element{t0, t1, t2}, t3)
}

// invert is x to the power p-2, a public exponent. It takes zero to zero.
func invert(x element) element {
	result := one
	for _, limb := range [...]uint64{p2, p1, p0 - 2} {
		for bit := 63; bit >= 0; bit-- {
			result = mul(result, result)
			if limb>>bit&1 == 1 {
				result = mul(result, x)
			}
		}
	}
	return result
}

// parseElement reads Size bytes, and reports whether they are below p.
func parseElement(b []byte) (element, bool) {
	x := element{binary.BigEndian.Uint64(b[16:]), binary.BigEndian.Uint64(b[8:]), binary.BigEndian.Uint64(b)}
	return mul(x, rSquared), reduce(x, 0) == x
}

func (x element) append(b []byte) []byte {
	x = mul(x, element{l0: 1})
	b = binary.BigEndian.AppendUint64(b, x.l2)
	b = binary.BigEndian.AppendUint64(b, x.l1)
	return binary.BigEndian.AppendUint64(b, x.l0)
}
