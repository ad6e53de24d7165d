package wire

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func drawFrame(t *rapid.T) Frame {
	return Frame{
		Address: rapid.ByteMax(MaxAddress).Draw(t, "address"), Reply: rapid.Bool().Draw(t, "reply"),
		Sequence: rapid.ByteMax(3).Draw(t, "sequence"), Code: Code(rapid.Byte().Draw(t, "code")),
		Data: seeded.Bytes(0, 70).Draw(t, "data"),
	}
}

// decodeAll returns the bytes of each frame in a stream that arrives in pieces.
func decodeAll(t need.Failer, stream []byte, pieceSize int) (frames [][]byte) {
	var d Decoder
	for piece := range slices.Chunk(stream, pieceSize) {
		d.Feed(piece)
		for frame, ok := d.Next(); ok; frame, ok = d.Next() {
			frames = append(frames, frame.Append(nil))
		}
		if len(d.buffer) >= MaxFrame {
			t.Fatalf("the decoder keeps %d bytes", len(d.buffer))
		}
	}
	return frames
}

func TestFramesAreFoundAmongNoise(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		var stream []byte
		var want [][]byte
		for range rapid.IntRange(1, 4).Draw(t, "frames") {
			other := drawFrame(t).Append(nil)
			damaged := slices.Clone(other)
			damaged[rapid.IntRange(0, len(other)-1).Draw(t, "at")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
			stream = append(stream, rapid.SampledFrom([][]byte{
				nil, {Mark}, seeded.Bytes(1, 20).Draw(t, "noise"), damaged,
				other[:rapid.IntRange(1, len(other)-crcSize).Draw(t, "cut")],
				{startOfFrame, 0x81, 0x00, 0x05, crcBit}, // the beginning of 1280 bytes that never come
			}).Draw(t, "before")...)
			want = append(want, drawFrame(t).Append(nil))
			stream = append(stream, want[len(want)-1]...)
		}
		pieceSize := rapid.IntRange(1, 100).Draw(t, "piece")
		if got := decodeAll(t, stream, pieceSize); !slices.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("got %X, want %X", got, want)
		}
	})
}

func TestMalformedFramesAreSkipped(t *testing.T) {
	withCRC := func(text string) []byte {
		sum := crc(need.Hex(text))
		return append(need.Hex(text), byte(sum), byte(sum>>8))
	}
	for name, raw := range map[string][]byte{
		"a checksum":            need.Hex("538107000040E5"),
		"no code":               withCRC("5381070004"),
		"a block that is short": withCRC("53810A000C011640"),
		"a block that is long":  withCRC("53810A000C031640"),
		"no MAC":                withCRC("53810A000C021640"),
		"too long":              Frame{Data: make([]byte, MaxFrame)}.Append(nil),
	} {
		if got := decodeAll(t, raw, 64); len(got) > 0 {
			t.Errorf("%s: got %X", name, got)
		}
	}
}

func TestASessionTakesOnlyTheOtherEndsNextFrame(t *testing.T) {
	controller, device, _ := shakeHands(t, Key{1}, Nonce{2}, Nonce{3})
	var earlier Frame
	seeded.Check(t, func(t *rapid.T) {
		for _, ends := range [][2]*Session{{controller, device}, {device, controller}} {
			clearFrame := drawFrame(t)
			sealed := ends[0].Seal(clearFrame)
			if size := len(sealed.Append(nil)); size != SealedSize(len(clearFrame.Data)) {
				t.Fatalf("%d bytes of data make a frame of %d", len(clearFrame.Data), size)
			}
			forgeries := slices.Repeat([]Frame{sealed}, 7)
			forgeries[0].MAC[3] ^= 1
			forgeries[1].Code ^= 1
			forgeries[2].Sequence ^= 1
			forgeries[3].Data = append(slices.Clone(sealed.Data), 0)
			forgeries[4].Block = 0
			forgeries[5].Reply = !sealed.Reply
			forgeries[6] = earlier
			for i, forged := range forgeries {
				if _, err := ends[1].Open(forged); !errors.Is(err, ErrNotAuthentic) {
					t.Fatalf("forgery %d: %v", i, err)
				}
			}
			if _, err := ends[0].Open(sealed); err == nil {
				t.Fatalf("an end takes its own frame")
			}
			if got, err := ends[1].Open(sealed); err != nil || !bytes.Equal(got.Data, clearFrame.Data) {
				t.Fatalf("%X became %X: %v", clearFrame.Data, got.Data, err)
			}
			if sealed.Reply {
				earlier = sealed
			}
		}
	})
}

func TestOnlyAStatusMayBeLabelledAsACommand(t *testing.T) {
	for code, taken := range map[Code]bool{ReplyInputStatus: true, ReplyLocalStatus: true, ReplyTransparent: false} {
		controller, device, _ := shakeHands(t, Key{1}, Nonce{2}, Nonce{3})
		need.Must(device.Open(controller.Seal(Frame{Code: CmdPoll})))
		if _, err := controller.Open(device.Seal(Frame{Block: BlockCommand, Code: code})); (err == nil) != taken {
			t.Errorf("reply %X: %v", code, err)
		}
	}
}

func TestAHandshakeNeedsTheKeyAndFreshProofs(t *testing.T) {
	_, _, old := shakeHands(t, Key{1}, Nonce{2}, Nonce{3})
	otherKey, _ := Challenge(Key{9}, Nonce{2})
	fresh, challenge := Challenge(Key{1}, Nonce{4})
	device, proof, err := Accept(Key{1}, challenge, [8]byte{}, Nonce{3})
	need.NoError(t, err)
	_, withOtherKey := otherKey.Prove(old[1])
	_, replayedToController := fresh.Prove(old[1])
	_, _, replayedToDevice := device.Confirm(old[2])
	need.Must(fresh.Prove(proof))
	_, replayedLast := fresh.Finish(old[3])
	for i, err := range []error{withOtherKey, replayedToController, replayedToDevice, replayedLast} {
		if !errors.Is(err, ErrWrongKey) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestCommands(t *testing.T) {
	// The first five are as libosdp has taken them, and the sixth is from Annex E.
	for want, command := range map[string]Frame{
		"6800053200":                     OutputOn(0, 5*time.Second),
		"690000020A0002001E000000000000": TimedLight(Green, Rhythm{On: 10}, 3*time.Second),
		"6A0002010101":                   Beep(Rhythm{1, 1}, 1),
		"A7B80B":                         KeepActive(3 * time.Second),
		"A100020100":                     EnterTransparentMode(),
		"6E0080250000":                   SetLine(0, 9600),
		"6802050100":                     OutputOn(2, -time.Second),
		"680205FFFF":                     OutputOn(2, 24*time.Hour),
	} {
		if got := append([]byte{byte(command.Code)}, command.Data...); !bytes.Equal(got, need.Hex(want)) {
			t.Errorf("got %X, want %s", got, want)
		}
	}
}

func TestReplies(t *testing.T) {
	ofLibosdp := need.Hex("0101020204010401010501010801000901000A00010C01000D0001100200")
	want := Capabilities{
		Inputs: 2, Outputs: 1, TimedOutputs: true, Light: true, Buzzer: true, Transparent: true, Buffer: 256,
	}
	if got, _ := (Frame{Code: ReplyCapability, Data: ofLibosdp}).Capabilities(); got != want {
		t.Errorf("got %+v", got)
	}
	for data, want := range map[string]CardNews{
		"01010002": CardPresent, "010100": CardPresent, "01010000": CardStatusZero, "010200009000": CardAnswer,
		"01020001": CardError, "010002": CardError, "000001": CardError, "00020001": CardNumber,
		"0101009000": NoNews, "00010100": NoNews, "01": NoNews,
	} {
		if got, _ := (Frame{Code: ReplyTransparent, Data: need.Hex(data)}).Card(); got != want {
			t.Errorf("%s is news %d, want %d", data, got, want)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(need.Hex("FF53000900046100C066"+"5381000504"+"53810E000D0216402A89A70E7101"), byte(3))
	f.Fuzz(func(t *testing.T, stream []byte, pieceSize byte) {
		rest := stream
		for _, frame := range decodeAll(t, stream, 1+int(pieceSize)) {
			var found bool
			if _, rest, found = bytes.Cut(rest, frame); !found {
				t.Fatalf("%X is not in the stream", frame)
			}
		}
	})
}

// FuzzFrame gives its frames a good CRC and MAC, which a fuzzer would not find.
func FuzzFrame(f *testing.F) {
	f.Add(byte(BlockEncryptedReply), byte(ReplyTransparent), need.Hex("010200009000"))
	f.Add(byte(BlockDeviceProof), byte(ReplyProof), make([]byte, 32))
	f.Add(byte(BlockReply), byte(ReplyCapability), need.Hex("0A0001"))
	f.Fuzz(func(t *testing.T, block, code byte, data []byte) {
		frame := Frame{Reply: true, Block: Block(block), BlockData: []byte{1}, Code: Code(code), Data: data}
		controller, _, _ := shakeHands(t, Key{1}, Nonce{2}, Nonce{3})
		mac := controller.mac(controller.sent, frame)
		frame.MAC = [macSize]byte(mac[:])
		if opened, err := controller.Open(frame); err == nil && len(opened.Data) > len(data) {
			t.Fatalf("%X has grown to %X", data, opened.Data)
		}
		h, _ := Challenge(Key{1}, Nonce{4})
		_, proveErr := h.Prove(frame)
		_, finishErr := h.Finish(frame)
		if proveErr == nil || finishErr == nil {
			t.Fatal("a handshake has gone on without the key")
		}
		if c, ok := frame.Capabilities(); ok && (c.Buffer < minBuffer || c.Buffer > MaxFrame) {
			t.Fatalf("a buffer of %d", c.Buffer)
		}
		if news, response := frame.Card(); news == CardAnswer && len(response) < 2 {
			t.Fatalf("an answer of %X", response)
		}
		frame.Identity()
		frame.Line()
		if _, refused := frame.Refusal(); refused != (frame.Code == ReplyNAK) {
			t.Fatalf("reply %X is a refusal: %v", code, refused)
		}
	})
}
