// Package air is how ISO/IEC 29167-16 travels between a reader and a tag: the
// frames of annex E, the error codes of annex B and the fragments of annex F.
package air

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
)

// A Command is one of the three that the suite adds to the air interface.
type Command byte

// The commands.
const (
	Authenticate Command = 0x80
	AuthComm     Command = 0x81
	SecureComm   Command = 0x82
)

const (
	// CSI is the suite's identifier.
	CSI = 0x06
	// MACSize is the size of AuthComm's and SecureComm's MAC, in bytes.
	MACSize = 16

	deviceType = 0x00
	toTag      = 0x00
	fromTag    = 0x01
)

// An Error is a tag's error type and subcode (table B.2).
type Error [2]byte

// Failure returns the error that a tag answers a command with.
func (c Command) Failure() Error {
	return Error{map[Command]byte{Authenticate: 1, SecureComm: 2, AuthComm: 3}[c], 1}
}

func (e Error) Error() string {
	return fmt.Sprintf("the tag answers with error %02x, subcode %02x", e[0], e[1])
}

// ErrFrame means that a frame's layout or CRC is wrong.
var ErrFrame = errors.New("not a frame of ISO/IEC 29167-16")

// A Frame is a command, or the reply to one. On the air it is
//
//	device type | 00 | command | RFU, if Authenticate | CSI | length | message | MAC | handle | CRC-16 || CRC-16
//	device type | 01 | 0 (1 bit)                           | length | message | MAC | handle | CRC-16 || CRC-16
//	device type | 01 | 1 (1 bit)                           | error (2)              | handle | CRC-16 || CRC-16
//
// with zero bits up to a whole byte at the double bar. The length is an EBV, and
// counts bits. Authenticate has no MAC.
type Frame struct {
	Command Command
	Message bitio.String
	MAC     []byte
	Handle  uint16
	Error   *Error // in a reply only
}

// AsCommand encodes f for the tag.
func (f Frame) AsCommand() []byte {
	data := bitio.Of([]byte{byte(f.Command), CSI})
	if f.Command == Authenticate {
		data = bitio.Of([]byte{byte(f.Command), 0, CSI})
	}
	return f.finish(toTag, data)
}

// AsReply encodes f for the reader.
func (f Frame) AsReply() []byte {
	var data bitio.String
	if f.Error != nil {
		data.PutUint(1, 1)
	} else {
		data.PutUint(0, 1)
	}
	return f.finish(fromTag, data)
}

func (f Frame) finish(direction byte, data bitio.String) []byte {
	if f.Error != nil {
		data.Put(f.Error[:])
	} else {
		data.Put(EBV(f.Message.Len))
		data.PutString(f.Message)
		data.Put(f.MAC)
	}
	data.PutUint(uint(f.Handle), 16)
	data.PutUint(uint(crc16(data)), 16)
	payload := append([]byte{deviceType, direction}, data.Bytes...)
	return binary.BigEndian.AppendUint16(payload, crc16(bitio.Of(payload)))
}

// ParseCommand decodes what AsCommand returns.
func ParseCommand(wire []byte) (Frame, error) {
	return parse(wire, toTag, func(f *Frame, r *bitio.Reader) {
		f.Command = Command(r.Uint(8))
		r.Require(f.Command >= Authenticate && f.Command <= SecureComm)
		if f.Command == Authenticate {
			r.Require(r.Uint(8) == 0) // RFU
		}
		r.Require(r.Uint(8) == CSI)
	})
}

// ParseReply decodes the reply to a command.
func ParseReply(wire []byte, to Command) (Frame, error) {
	return parse(wire, fromTag, func(f *Frame, r *bitio.Reader) {
		f.Command = to
		if r.Uint(1) == 1 {
			f.Error = (*Error)(r.Bytes(2))
		}
	})
}

func parse(wire []byte, direction byte, readHead func(*Frame, *bitio.Reader)) (f Frame, err error) {
	end := len(wire) - 2
	if end < 2 || wire[0] != deviceType || wire[1] != direction {
		return f, ErrFrame
	}
	if binary.BigEndian.Uint16(wire[end:]) != crc16(bitio.Of(wire[:end])) {
		return f, ErrFrame
	}
	r := bitio.NewReader(wire[2:end])
	readHead(&f, r)
	if f.Error == nil {
		f.Message = r.String(readEBV(r))
		if f.Command != Authenticate {
			f.MAC = r.Bytes(MACSize)
		}
	}
	f.Handle = uint16(r.Uint(16))
	covered := bitio.String{Bytes: wire[2:end], Len: r.Offset()}
	r.Require(r.Uint(16) == uint(crc16(covered)))
	if !r.Done() {
		return Frame{}, ErrFrame
	}
	return f, nil
}

// EBV encodes an extensible bit vector: seven bits a byte, the highest first, and
// the top bit set if another byte follows.
func EBV(n int) []byte {
	b := []byte{byte(n & 0x7F)}
	for rest := n >> 7; rest > 0; rest >>= 7 {
		b = append([]byte{byte(rest) | 0x80}, b...)
	}
	return b
}

// readEBV takes two bytes at most, which is 2 KiB of message.
func readEBV(r *bitio.Reader) int {
	n := r.Uint(8)
	if n >= 0x80 {
		low := r.Uint(8)
		r.Require(n > 0x80 && low < 0x80)
		n = n&0x7F<<7 | low
	}
	return int(n)
}

// crc16 computes the CRC of ISO/IEC 13239, as the ISO/IEC 18000 series uses it.
func crc16(s bitio.String) uint16 {
	crc := uint16(0xFFFF)
	for i := range s.Len {
		bit := uint16(s.Bytes[i/8] >> (7 - i%8) & 1)
		crc = crc<<1 ^ 0x1021*(crc>>15^bit)
	}
	return ^crc
}
