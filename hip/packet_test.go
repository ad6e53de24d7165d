package hip_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

var i1t, r1t, i2t = need.Hex(drafttag.TraceI1T), need.Hex(drafttag.TraceR1T), need.Hex(drafttag.TraceI2T)

func TestTrace(t *testing.T) {
	// We send the right type and Header Length, where the trace's I2-T does not.
	corrected := with(with(i2t, 1, 0x12), 2, 0x42)
	for _, c := range []struct {
		kind        hip.Type
		wire, again []byte
		rt          string
	}{
		{hip.I1T, i1t, i1t, ""},
		{hip.R1T, r1t, r1t, "276d034ddd2d52793b172cb95bcd0297e2df6115"},
		{hip.I2T, i2t, corrected, "c5958b236b9b0eaa7abb25f27d24c5046e89199e"},
		{hip.I2T, with(i2t, 1, 0x12), corrected, "c5958b236b9b0eaa7abb25f27d24c5046e89199e"},
		{hip.I2T, with(i2t, 2, 0x42), corrected, "c5958b236b9b0eaa7abb25f27d24c5046e89199e"},
	} {
		var p hip.Packet
		need.NoError(t, p.Parse(c.wire))
		if p.Type != c.kind || !bytes.Equal(p.RT, need.Hex(c.rt)) {
			t.Errorf("got %v with R-T %x, want %v with %s", p.Type, p.RT, c.kind, c.rt)
		}
		if again := need.Must(p.AppendBinary(nil)); !bytes.Equal(again, c.again) {
			t.Errorf("%v encodes as\n%x, want\n%x", c.kind, again, c.again)
		}
	}
}

func TestSignedBytesKeepTheQuirksAndDropTheChecksum(t *testing.T) {
	var p hip.Packet
	need.NoError(t, p.Parse(with(i2t, 4, 0xab)))
	want := slices.Concat([]byte("x"), i2t[:126], make([]byte, 26))
	if got := p.AppendSigned([]byte("x")); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func with(b []byte, at int, value byte) []byte {
	b = slices.Clone(b)
	b[at] = value
	return b
}

// packet builds an I1-T with the right Header Length.
func packet(params ...[]byte) []byte {
	p := slices.Concat(i1t, slices.Concat(params...))
	return with(p, 1, byte(len(p)/8-1))
}

func TestParseRefuses(t *testing.T) {
	rt := drafttag.Param(0x400, make([]byte, 20))
	var many [][]byte
	for i := range 17 {
		many = append(many, drafttag.Param(uint16(0x1000+2*i), nil))
	}
	for name, c := range map[string]struct {
		wire []byte
		want error
	}{
		"short header":           {i1t[:39], hip.ErrTruncated},
		"cut in a parameter":     {i2t[:144], hip.ErrTruncated},
		"cut between parameters": {i2t[:120], hip.ErrTruncated},
		"quirk on an I1-T":       {with(i1t, 1, 5), hip.ErrTruncated},
		"short Header Length":    {with(i2t, 1, 0x11), hip.ErrHeaderLength},
		"too long":               {slices.Concat(i1t, make([]byte, 2016)), hip.ErrOversized},
		"huge parameter":         {packet(with(rt, 2, 0xff)), hip.ErrOversized},
		"17 parameters":          {packet(many...), hip.ErrOversized},
		"odd length":             {packet(with(rt, 3, 30)), hip.ErrMisaligned},
		"zero length":            {packet(with(rt, 3, 0)), hip.ErrMalformed},
		"padding too long":       {packet(with(rt, 5, 27)), hip.ErrMalformed},
		"duplicate":              {packet(rt, rt), hip.ErrDuplicate},
		"unknown duplicate":      {packet(many[0], many[0]), hip.ErrDuplicate},
		"after the signature":    {packet(drafttag.Param(0x406, nil), rt), hip.ErrMalformed},
		"critical and unknown":   {packet(drafttag.Param(0x401, nil)), hip.ErrMalformed},
		"RELAY":                  {packet(drafttag.Param(0x8000, nil)), hip.ErrMalformed},
		"cut suite":              {packet(drafttag.Param(0x402, []byte{0, 1, 0, 1})), hip.ErrTruncated},
		"version 2":              {with(i1t, 3, 0x21), hip.ErrVersion},
		"an RFC 5201 I1":         {with(i1t, 2, 1), hip.ErrType},
	} {
		if err := new(hip.Packet).Parse(c.wire); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	need.NoError(t, new(hip.Packet).Parse(packet(many[:16]...)))
}

func TestAppendRefusesAnOversizedPacket(t *testing.T) {
	for size, want := range map[int]error{2002: nil, 2003: hip.ErrOversized, 1 << 16: hip.ErrOversized} {
		if _, err := (&hip.Packet{Type: hip.I2T, FT: make([]byte, size)}).AppendBinary(nil); !errors.Is(err, want) {
			t.Errorf("F-T of %d bytes: got %v, want %v", size, err, want)
		}
	}
}

func drawPacket(t *rapid.T) hip.Packet {
	optional := rapid.OneOf(rapid.Just([]byte(nil)), seeded.Bytes(0, 200))
	p := hip.Packet{
		Type:     rapid.SampledFrom([]hip.Type{hip.Notify, hip.R1T, hip.I2T, hip.R2T}).Draw(t, "type"),
		Sender:   hip.HIT(seeded.Bytes(16, 16).Draw(t, "sender")),
		Receiver: hip.HIT(seeded.Bytes(16, 16).Draw(t, "receiver")),
		RT:       optional.Draw(t, "R-T"), FT: optional.Draw(t, "F-T"), Signature: optional.Draw(t, "signature"),
		ESPTransform: optional.Draw(t, "ESP-Transform"), ESPInfo: optional.Draw(t, "ESP-Info"),
	}
	for _, suite := range rapid.SliceOfN(rapid.Uint16(), 0, 4).Draw(t, "suites") {
		p.Suites = p.Suites.Append(hip.Suite(suite), seeded.Bytes(0, 9).Draw(t, "value"))
	}
	return p
}

func samePacket(a, b *hip.Packet) bool {
	values := func(p *hip.Packet) [][]byte {
		return [][]byte{p.RT, p.Suites, p.FT, p.ESPTransform, p.ESPInfo, p.Signature}
	}
	sameValue := func(x, y []byte) bool { return bytes.Equal(x, y) && (x == nil) == (y == nil) }
	return a.Type == b.Type && a.Sender == b.Sender && a.Receiver == b.Receiver &&
		slices.EqualFunc(values(a), values(b), sameValue)
}

func TestPacketRoundTrip(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		sent := drawPacket(t)
		wire := need.Must(sent.AppendBinary([]byte("pre")))[3:]
		var got hip.Packet
		need.NoError(t, got.Parse(wire))
		if !samePacket(&sent, &got) {
			t.Fatalf("sent %+v, got %+v", sent, got)
		}
		// Cutting 8 bytes can make an I2-T look like a real tag's.
		cut := rapid.IntRange(1, len(wire)).Draw(t, "cut")
		if got.Parse(wire[:len(wire)-cut]) == nil && (cut != 8 || sent.Type != hip.I2T) {
			t.Fatalf("parsed without its last %d bytes", cut)
		}
	})
}

func TestSuites(t *testing.T) {
	one := hip.Suites{}.Append(0x8001, []byte{1, 2})
	two := one.Append(2, nil)
	if suite, value, ok := one.Only(); !ok || suite != 0x8001 || !bytes.Equal(value, []byte{1, 2}) {
		t.Errorf("Only = %v, %x, %v", suite, value, ok)
	}
	_, _, only := two.Only()
	_, has2 := two.Find(2)
	_, has3 := two.Find(3)
	if only || !has2 || has3 {
		t.Errorf("of two suites: only %v, has 2 %v, has 3 %v", only, has2, has3)
	}
}

func TestESPValues(t *testing.T) {
	list := hip.ESPTransform{}.Append(8).Append(13)
	if !bytes.Equal(list, need.Hex("00000008000d")) || !list.Has(13) || list.Has(0) || list[:5].Has(8) {
		t.Errorf("ESP-Transform %x is wrong, or Has is", list)
	}
	info := hip.AppendESPInfo(nil, 0xcafe)
	if spi, ok := info.SPI(); !ok || spi != 0xcafe || !bytes.Equal(info, need.Hex("00000000000000000000cafe")) {
		t.Errorf("ESP-Info %x has SPI %x, %v", info, spi, ok)
	}
	if _, ok := info[:11].SPI(); ok {
		t.Error("a short ESP-Info has an SPI")
	}
}

func FuzzPacket(f *testing.F) {
	for _, seed := range [][]byte{i1t, r1t, i2t} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var p, again hip.Packet
		if p.Parse(wire) != nil {
			return
		}
		need.NoError(t, again.Parse(need.Must(p.AppendBinary(nil))))
		if !samePacket(&p, &again) || len(p.AppendSigned(nil)) != len(wire) {
			t.Fatalf("%+v came back as %+v", p, again)
		}
	})
}
