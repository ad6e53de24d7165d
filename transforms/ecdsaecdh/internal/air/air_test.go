package air

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
)

func TestKnownValues(t *testing.T) {
	// This is the check value of CRC-16/GENIBUS in the catalogues.
	if got := crc16(bitio.Of([]byte("123456789"))); got != 0xD64E {
		t.Errorf("the CRC is %x", got)
	}
	for n, want := range map[int]string{0: "00", 127: "7f", 128: "8100", 16383: "ff7f"} {
		if got := EBV(n); !bytes.Equal(got, need.Hex(want)) || readEBV(bitio.NewReader(got)) != n {
			t.Errorf("%d is %x", n, got)
		}
	}
	f := Frame{Command: Authenticate, Message: bitio.Of([]byte{0xFF}), Handle: 0x1234}
	command, reply := need.Hex("0000"+"800006"+"08ff1234"), need.Hex("0001"+"047f891a")
	if !bytes.HasPrefix(f.AsCommand(), command) || !bytes.HasPrefix(f.AsReply(), reply) {
		t.Errorf("the frames are %x and %x", f.AsCommand(), f.AsReply())
	}
}

func drawBits(t *rapid.T, least, most int) bitio.String {
	n := rapid.IntRange(8*least, 8*most).Draw(t, "bits")
	return bitio.NewReader(seeded.Bytes(n/8+1, n/8+1).Draw(t, "bytes")).String(n)
}

func TestFrameRoundTrip(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		f := Frame{
			Command: rapid.SampledFrom([]Command{Authenticate, AuthComm, SecureComm}).Draw(t, "command"),
			Handle:  rapid.Uint16().Draw(t, "handle"),
		}
		failure := f
		failure.Error = new(f.Command.Failure())
		f.Message = drawBits(t, 0, 100)
		if f.Command != Authenticate {
			f.MAC = seeded.Bytes(MACSize, MACSize).Draw(t, "MAC")
		}
		got := []Frame{
			need.Must(ParseCommand(f.AsCommand())),
			need.Must(ParseReply(f.AsReply(), f.Command)),
			need.Must(ParseReply(failure.AsReply(), f.Command)),
		}
		if !reflect.DeepEqual(got, []Frame{f, f, failure}) {
			t.Fatalf("got %+v", got)
		}
		wire := f.AsCommand()
		wire[rapid.IntRange(0, len(wire)-1).Draw(t, "at")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		if _, err := ParseCommand(wire); err == nil {
			t.Fatal("a damaged frame parses")
		}
	})
}

func TestFragmentRoundTrip(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		message := bitio.Of([]byte{2})
		message.PutString(drawBits(t, 1, 600))
		var a Assembly
		fragments := Split(message)
		for i, fragment := range fragments {
			whole := need.Must(a.Add(fragment))
			if last := i == len(fragments)-1; (whole != nil) != last || last && !reflect.DeepEqual(*whole, message) {
				t.Fatalf("fragment %d gives %v", i, whole)
			}
		}
	})
}

func TestBadFragments(t *testing.T) {
	fragment := func(fn byte, size int) bitio.String { return bitio.Of(append([]byte{fn}, make([]byte, size)...)) }
	var endless []bitio.String
	for range maxMessage / 8 {
		endless = append(endless, fragment(0x81, 8))
	}
	for name, fragments := range map[string][]bitio.String{
		"empty": {{}}, "not whole words": {fragment(0x81, 9)}, "unequal": {fragment(0x81, 16), fragment(0x81, 8)},
		"long last":       {fragment(0x81, 8), fragment(1, 9)},
		"another message": {fragment(0x81, 8), fragment(2, 8)},
		"endless":         endless,
	} {
		var (
			a   Assembly
			err error
		)
		for _, f := range fragments {
			_, err = a.Add(f)
		}
		if !errors.Is(err, ErrFragments) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(Frame{Command: Authenticate, Message: bitio.Of([]byte{1, 2})}.AsCommand())
	f.Add(Frame{Command: Authenticate, Message: bitio.Of([]byte{0x81, 2})}.AsReply())
	f.Fuzz(func(t *testing.T, wire []byte) {
		if f, err := ParseCommand(wire); err == nil && !bytes.Equal(f.AsCommand(), wire) {
			t.Fatalf("%+v has two encodings", f)
		}
		if f, err := ParseReply(wire, Authenticate); err == nil && !bytes.Equal(f.AsReply(), wire) {
			t.Fatalf("%+v has two encodings", f)
		}
		var a Assembly
		for range 2 {
			_, _ = a.Add(bitio.Of(wire))
		}
	})
}
