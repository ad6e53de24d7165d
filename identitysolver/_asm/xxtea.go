package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	xxteaWords   = 8
	xxteaRounds  = 12
	xxteaDelta   = 0x9E3779B9
	xxteaStreams = 4
)

// xxtea emits the encryption of one block under a group of keys. Only the word
// that was written last stays in a register, which leaves room for four streams
// in either instruction set.
func (v isa) xxtea() {
	TEXT("xxtea"+v.name, NOSPLIT, "func(v *[8][64]uint32, keys *[64]uint32, plain, want, mask *[8]uint32)")
	Doc("xxtea" + v.name + " encrypts plain under the keys in four rows. " +
		"It leaves zero in v[0] for each key whose ciphertext equals want under mask.")
	Pragma("noescape")
	words, keys, plain := pointer("v"), pointer("keys"), pointer("plain")
	word := func(p, stream int) Mem { return row(words, p%xxteaWords).Offset(stream * v.size) }
	sumSlot := AllocLocal(8)

	acrossRow(v.size*xxteaStreams, func() {
		var z [xxteaStreams]VecVirtual
		for p := range xxteaWords {
			for s := range z {
				z[s] = v.broadcast(Mem{Base: plain, Disp: 4 * p})
				v.move(z[s], word(p, s))
			}
		}
		total := GP64()
		MOVQ(U32(0), total)
		repeat("round", xxteaRounds, func() {
			ADDL(U32(xxteaDelta), total.As32())
			MOVL(total.As32(), sumSlot)
			sum := v.broadcast(sumSlot)
			for p := range xxteaWords {
				key := keyRow(keys, total, p)
				for s := range z {
					v.mix(z[s], v.load(word(p+1, s)), sum, Mem{Base: key, Disp: s * v.size})
					VPADDD(word(p, s), z[s], z[s])
					v.move(z[s], word(p, s))
				}
			}
		})

		want, mask := pointer("want"), pointer("mask")
		for s := range z {
			differs := v.constant(0)
			for p := range xxteaWords {
				x := v.broadcast(Mem{Base: want, Disp: 4 * p})
				v.xor(word(p, s), x, x)
				v.orMasked(x, v.broadcast(Mem{Base: mask, Disp: 4 * p}), differs)
			}
			v.move(differs, word(0, s))
		}
	}, words, keys)
}

// keyRow returns the address of key word (p ^ sum>>2) & 3. It depends on no key.
func keyRow(keys Register, sum GPVirtual, p int) Register {
	address := GP64()
	MOVQ(sum, address)
	SHRQ(U8(2), address)
	XORQ(U8(p), address)
	ANDQ(U8(3), address)
	IMUL3Q(U32(rowSize), address, address)
	ADDQ(keys, address)
	return address
}

// mix replaces z by ((z>>5 ^ y<<2) + (y>>3 ^ z<<4)) ^ ((sum ^ y) + (key ^ z)).
func (v isa) mix(z, y, sum VecVirtual, key Mem) {
	left, right, t := v.vector(), v.vector(), v.vector()
	VPSLLD(U8(2), y, t)
	VPSRLD(U8(5), z, left)
	v.xor(t, left, left)
	VPSRLD(U8(3), y, t)
	VPSLLD(U8(4), z, right)
	v.xor(t, right, right)
	VPADDD(right, left, left)
	v.xor(sum, y, y)
	v.xor(key, z, z)
	VPADDD(y, z, z)
	v.xor(left, z, z)
}

// orMasked does to |= x & mask, and may overwrite x.
func (v isa) orMasked(x, mask, to VecVirtual) {
	if v == avx512 {
		VPTERNLOGD(U8(0xF8), x, mask, to)
		return
	}
	VPAND(mask, x, x)
	VPOR(x, to, to)
}
