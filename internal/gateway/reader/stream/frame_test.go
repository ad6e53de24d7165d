package stream

import (
	"bytes"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestTheDocumentedFrame(t *testing.T) {
	got := frame{kind: present, presentation: 0x7E, data: []byte{0, 1}}.encode()
	if !bytes.Equal(got, need.Hex("7e01007d5e000000010afebaf27e")) {
		t.Errorf("got %x", got)
	}
}

func TestFramesSurviveNoiseBetweenThem(t *testing.T) {
	tricky := rapid.SliceOfN(rapid.OneOf(rapid.Byte(), rapid.SampledFrom([]byte{flag, escape})), 1, 40)
	seeded.Check(t, func(t *rapid.T) {
		var (
			sent, got []frame
			wire      []byte
			d         decoder
		)
		for range rapid.IntRange(1, 4).Draw(t, "frames") {
			f := frame{
				kind:         send,
				presentation: rapid.Uint16().Draw(t, "presentation"),
				sequence:     rapid.Uint16().Draw(t, "sequence"),
				data:         tricky.Draw(t, "data"),
			}
			damaged := f.encode()
			damaged[rapid.IntRange(1, len(damaged)-2).Draw(t, "at")] ^= 1
			sent = append(sent, f)
			wire = slices.Concat(wire, damaged, tricky.Draw(t, "noise"), f.encode())
		}
		for chunk := range slices.Chunk(wire, rapid.IntRange(1, 50).Draw(t, "chunk")) {
			got = append(got, d.feed(chunk)...)
		}
		if !reflect.DeepEqual(got, sent) {
			t.Fatalf("got %v, want %v", got, sent)
		}
	})
}

func TestTheLongestFrame(t *testing.T) {
	var d decoder
	for size, want := range map[int]int{maxData: 1, maxData + 1: 0, 1 << 20: 0} {
		wire := frame{data: make([]byte, size)}.encode()
		d.feed(wire[:len(wire)-1])
		if len(d.body) > maxFrame+1 || len(d.feed([]byte{flag})) != want {
			t.Errorf("a frame of %d bytes is handled wrongly", size)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(frame{send, 1, 2, []byte{flag, escape}}.encode())
	f.Fuzz(func(t *testing.T, wire []byte) {
		var d decoder
		for _, f := range append(d.feed(wire), frame{kind: left}) {
			again := d.feed(slices.Concat([]byte{0}, f.encode()))
			if len(again) == 0 || !reflect.DeepEqual(again[len(again)-1], f) {
				t.Fatalf("%v comes back as %v", f, again)
			}
		}
		_, _ = Parse(string(wire))
	})
}
