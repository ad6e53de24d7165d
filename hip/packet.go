package hip

import (
	"fmt"
	"slices"
)

// Limits on a packet.
const (
	// MaxPacketSize is the most that the Header Length field can express.
	MaxPacketSize = 2048
	// maxParams is well above the six parameters that the draft defines.
	maxParams = 16
)

const (
	headerSize   = 40
	noNextHeader = 59
	versionByte  = 0x11 // version 1, and the fixed low bit
	reservedBits = 0x0E
)

// A Type tells the packets of an exchange apart (section 3.2).
type Type uint8

// The packet types. Notify is from RFC 5201; it carries a RELAY when the
// portal has no packet for the tag.
const (
	Notify Type = 17
	I1T    Type = 0x40
	R1T    Type = 0x41
	I2T    Type = 0x42
	R2T    Type = 0x43
)

var typeNames = map[Type]string{Notify: "NOTIFY", I1T: "I1-T", R1T: "R1-T", I2T: "I2-T", R2T: "R2-T"}

// String returns the draft's name for the type.
func (t Type) String() string {
	if name, ok := typeNames[t]; ok {
		return name
	}
	return fmt.Sprintf("type %#02x", uint8(t))
}

// A Packet is a HIP-T packet (section 3.1):
//
//	next header (1) | header length (1) | type (1) | version (1) |
//	checksum (2) | controls (2) | sender's HIT (16) | receiver's HIT (16) |
//	parameters
//
// A parameter's field holds its value, and is nil if the packet has none.
type Packet struct {
	Type             Type
	Sender, Receiver HIT

	RT           []byte // the nonce r1 or r2
	Suites       Suites // HIP-T-TRANSFORM
	FT           []byte // the equation to solve
	ESPTransform ESPTransform
	ESPInfo      ESPInfo
	Signature    []byte // Signature-T, always the last parameter

	wire        []byte // as given to Parse
	signatureAt int    // the offset of Signature in wire
}

// Parse decodes b, which must be exactly one packet, without a RELAY.
//
// It takes the I2-T of real tags, which has the type of an I1-T and a Header
// Length that is one too large, and reports its Type as I2T. It ignores the
// checksum, and parameters that are unknown but not critical.
func (p *Packet) Parse(b []byte) error {
	if err := checkHeader(b); err != nil {
		return err
	}
	*p = Packet{Type: Type(b[2]), Sender: HIT(b[8:]), Receiver: HIT(b[24:]), wire: b}
	if err := p.parseParams(); err != nil {
		return err
	}
	if p.Type == I1T && p.FT != nil {
		p.Type = I2T
	}
	switch excess := int(b[1]) - headerLength(len(b)); {
	case excess == 0, excess == 1 && p.Type == I2T:
		return nil
	case excess > 0:
		return ErrTruncated
	default:
		return ErrHeaderLength
	}
}

func checkHeader(b []byte) error {
	switch {
	case len(b) < headerSize:
		return ErrTruncated
	case len(b) > MaxPacketSize:
		return ErrOversized
	case b[3]&^reservedBits != versionByte:
		return ErrVersion
	case Type(b[2]) != Notify && (Type(b[2]) < I1T || Type(b[2]) > R2T):
		return ErrType
	}
	return nil
}

func headerLength(packetSize int) int { return packetSize/alignment - 1 }

func (p *Packet) parseParams() error {
	seen := make([]uint16, 0, maxParams)
	for at := headerSize; at < len(p.wire); {
		next, err := firstParam(p.wire[at:])
		switch {
		case err != nil:
			return err
		case slices.Contains(seen, next.kind):
			return ErrDuplicate
		case len(seen) == maxParams:
			return ErrOversized
		case p.Signature != nil:
			return ErrMalformed
		}
		seen = append(seen, next.kind)

		switch next.kind {
		case paramRT:
			p.RT = next.value
		case paramSuites:
			p.Suites = next.value
		case paramFT:
			p.FT = next.value
		case paramESPTransform:
			p.ESPTransform = next.value
		case paramESPInfo:
			p.ESPInfo = next.value
		case paramSignature:
			p.Signature, p.signatureAt = next.value, at+paramHeaderSize
		case paramRelay:
			return ErrMalformed
		default:
			if next.kind&1 != 0 {
				return ErrMalformed
			}
		}
		at += next.size
	}
	return p.Suites.check()
}

// AppendBinary appends the packet to b, with the correct type and Header
// Length and a zero checksum. It fails only with ErrOversized.
func (p *Packet) AppendBinary(b []byte) ([]byte, error) {
	start := len(b)
	b = slices.Grow(b, p.size()) // one allocation, where the appends would make up to five
	b = append(b, noNextHeader, 0, byte(p.Type), versionByte, 0, 0, 0, 0)
	b = append(b, p.Sender[:]...)
	b = append(b, p.Receiver[:]...)
	// Small tags read at fixed offsets, so keep the order of section 4.2.
	if p.Type == I2T {
		b = appendParam(b, paramSuites, p.Suites)
		b = appendParam(b, paramRT, p.RT)
	} else {
		b = appendParam(b, paramRT, p.RT)
		b = appendParam(b, paramSuites, p.Suites)
	}
	b = appendParam(b, paramFT, p.FT)
	b = appendParam(b, paramESPTransform, p.ESPTransform)
	b = appendParam(b, paramESPInfo, p.ESPInfo)
	b = appendParam(b, paramSignature, p.Signature)
	if len(b)-start > MaxPacketSize {
		return b[:start], ErrOversized
	}
	b[start+1] = byte(headerLength(len(b) - start))
	return b, nil
}

// size returns the size of the encoded packet.
func (p *Packet) size() int {
	size := headerSize
	for _, value := range [...][]byte{p.RT, p.Suites, p.FT, p.ESPTransform, p.ESPInfo, p.Signature} {
		if value != nil {
			size += paramHeaderSize + len(value) + padding(len(value))
		}
	}
	return size
}

// AppendSigned appends the bytes that Signature-T covers (section 3.7): the
// packet as Parse saw it, with the checksum and the signature set to zero.
func (p *Packet) AppendSigned(b []byte) []byte {
	start := len(b)
	b = append(b, p.wire...)
	if signed := b[start:]; len(signed) > 0 {
		clear(signed[4:6])
		clear(signed[p.signatureAt:][:len(p.Signature)])
	}
	return b
}
