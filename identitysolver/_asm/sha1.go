package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// expand emits the message schedule of a block that is zero after its first
// words. The schedule is linear, so compress can add the rest of the block.
func (v isa) expand(words int) {
	name := fmt.Sprintf("expand%d%s", words, v.name)
	TEXT(name, NOSPLIT, "func(w *[80][64]uint32, message *[64]uint32)")
	Doc(fmt.Sprintf("%s computes the schedule of a block of %d rows, from message on, and zeros.", name, words))
	Pragma("noescape")
	out, message := pointer("w"), pointer("message")

	acrossRow(v.size, func() {
		var w [80]VecVirtual // nil for a word that is always zero
		zero := v.constant(0)
		// Recent words are still in registers; the others are read back.
		window := v.registers - 4
		for t := range w {
			var terms []Op
			distances, rotation := cheapestRecurrence(w[:t])
			for _, d := range distances {
				if d <= window {
					terms = append(terms, w[t-d])
				} else {
					terms = append(terms, row(out, t-d))
				}
			}
			switch {
			case t < words:
				w[t] = v.load(row(message, t))
				// The next group lies behind this one, and in a key tree it is seldom in the cache.
				PREFETCHT0(row(message, words+t))
			case len(terms) > 0:
				w[t] = v.xorAll(terms)
				v.rotateLeft(rotation, w[t], w[t])
			}
			if w[t] != nil {
				v.move(w[t], row(out, t))
			} else {
				v.move(zero, row(out, t))
			}
		}
	}, out, message)
}

// cheapestRecurrence returns how far back the non-zero terms of the next word
// lie, farthest first. SHA-1's recurrence also holds with all distances and the
// rotation doubled, which can avoid terms, and lets more words be in flight.
func cheapestRecurrence(w []VecVirtual) (best []int, rotation int) {
	for scale := 1; 16*scale <= len(w); scale *= 2 {
		distances := slices.DeleteFunc([]int{16 * scale, 14 * scale, 8 * scale, 3 * scale},
			func(d int) bool { return w[len(w)-d] == nil })
		if scale == 1 || len(distances) < len(best) || len(distances) == len(best) && scale == 2 {
			best, rotation = distances, scale
		}
	}
	return best, rotation
}

func (v isa) xorAll(terms []Op) VecVirtual {
	sum := v.load(terms[0])
	for rest := terms[1:]; len(rest) > 0; rest = rest[1:] {
		if last, inRegister := rest[len(rest)-1].(VecVirtual); len(rest) == 2 && inRegister {
			v.logic(parity, rest[0], last, sum)
			break
		}
		v.xor(rest[0], sum, sum)
	}
	return sum
}

var stages = [4]struct {
	function uint8
	k        uint32
}{{choose, 0x5A827999}, {parity, 0x6ED9EBA1}, {majority, 0x8F1BBCDC}, {parity, 0xCA62C1D6}}

// compress emits SHA-1's compression function. The rounds stay in loops:
// unrolled, the kernels would not fit into the processor's cache of decoded
// instructions.
func (v isa) compress(fixed bool) {
	var w Register
	if fixed {
		TEXT("compressFixed"+v.name, NOSPLIT, "func(out, in *[5][64]uint32, wk *[80]uint32)")
		Doc("compressFixed" + v.name + " compresses one block for all, given its schedule plus the round constants.")
	} else {
		TEXT("compress"+v.name, NOSPLIT, "func(out, in *[5][64]uint32, w *[80][64]uint32, common *[80]uint32)")
		Doc("compress" + v.name + " compresses the blocks whose schedules are w xor common.")
		w = pointer("w")
	}
	Pragma("noescape")
	out, in := pointer("out"), pointer("in")
	pointers := []Register{out, in}
	if !fixed {
		pointers = append(pointers, w)
	}

	acrossRow(v.size*v.streams, func() {
		states := make([][]VecVirtual, v.streams)
		for s := range states {
			for i := range 5 {
				states[s] = append(states[s], v.load(row(in, i).Offset(s*v.size)))
			}
		}
		if fixed {
			v.rounds(states, nil, pointer("wk"))
		} else {
			next := GP64()
			MOVQ(w, next)
			v.rounds(states, next, pointer("common"))
		}
		for s, state := range states {
			for i, x := range state {
				VPADDD(row(in, i).Offset(s*v.size), x, x)
				v.move(x, row(out, i).Offset(s*v.size))
			}
		}
	}, pointers...)
}

// rounds emits all 80. If w is nil, common is the whole schedule, with the round
// constants added.
func (v isa) rounds(states [][]VecVirtual, w, common Register) {
	for i, stage := range stages {
		var k VecVirtual
		if w != nil {
			k = v.constant(stage.k)
		}
		// After five rounds the registers are back in their roles.
		repeat(fmt.Sprintf("stage%d", i+1), 4, func() {
			for t := range 5 {
				shared := v.broadcast(Mem{Base: common, Disp: 4 * t})
				for s, x := range states {
					a, b, c, d, e := x[(5-t)%5], x[(6-t)%5], x[(7-t)%5], x[(8-t)%5], x[(9-t)%5]
					if w == nil {
						VPADDD(shared, e, e)
					} else {
						word := v.vector()
						v.xor(row(w, t).Offset(s*v.size), shared, word)
						VPADDD(k, word, word)
						VPADDD(word, e, e)
					}
					v.round(stage.function, a, b, c, d, e)
				}
			}
			ADDQ(U8(4*5), common)
			if w != nil {
				ADDQ(U32(5*rowSize), w)
			}
		})
	}
}

// round finishes a round whose message word is already in e. The newest value,
// a, is needed last.
func (v isa) round(function uint8, a, b, c, d, e VecVirtual) {
	t := v.load(b)
	v.logic(function, d, c, t)
	VPADDD(t, e, e)
	v.rotateLeft(30, b, b)
	v.rotateLeft(5, a, t)
	VPADDD(t, e, e)
}

var constants = map[uint32]Mem{}

func (v isa) constant(value uint32) VecVirtual {
	if _, ok := constants[value]; !ok {
		constants[value] = ConstData(fmt.Sprintf("k%08x", value), U32(value))
	}
	return v.broadcast(constants[value])
}
