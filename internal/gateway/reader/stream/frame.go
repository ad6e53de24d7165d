package stream

import (
	"encoding/binary"
	"hash/crc32"
)

// The kinds of frame.
const (
	present = 1 + iota // from the module, repeatedly; data: the tag's suite (2)
	left               // from the module
	begin              // to the module: have the tag begin an exchange
	send               // to the module; data: a frame for the tag
	answer             // from the module; data: the tag's frame, if it has one
	failed             // from the module, in place of an answer
)

const (
	flag      = 0x7E
	escape    = 0x7D
	escapeBit = 0x20

	headerSize = 5
	maxData    = 2048
	maxFrame   = headerSize + maxData + crc32.Size
)

// A frame is one message between the gateway and a module. On the line it is
//
//	7E | kind | presentation (2) | sequence (2) | data | CRC-32 (4) | 7E
//
// with 7E and 7D inside it sent as 7D 5E and 7D 5D. So every 7E is a boundary, and
// noise spoils only the frames that it hits.
type frame struct {
	kind         byte
	presentation uint16 // changes whenever a tag arrives
	sequence     uint16 // pairs an answer with its request
	data         []byte
}

func (f frame) encode() []byte {
	body := []byte{f.kind}
	body = binary.BigEndian.AppendUint16(body, f.presentation)
	body = binary.BigEndian.AppendUint16(body, f.sequence)
	body = append(body, f.data...)
	wire := append(make([]byte, 0, len(body)+16), flag)
	body = binary.BigEndian.AppendUint32(body, crc32.ChecksumIEEE(body))
	for _, b := range body {
		if b == flag || b == escape {
			wire = append(wire, escape)
			b ^= escapeBit
		}
		wire = append(wire, b)
	}
	return append(wire, flag)
}

// A decoder finds the frames in a stream of bytes. The zero value is ready.
type decoder struct {
	body    []byte
	escaped bool
}

// feed returns the frames that a chunk completes.
func (d *decoder) feed(chunk []byte) (frames []frame) {
	for _, b := range chunk {
		switch {
		case b == flag:
			if f, ok := parseBody(d.body); ok && !d.escaped {
				frames = append(frames, f)
			}
			*d = decoder{}
		case b == escape && !d.escaped:
			d.escaped = true
		case len(d.body) <= maxFrame: // one more than fits marks the frame as too long
			if d.escaped {
				b ^= escapeBit
			}
			d.body = append(d.body, b)
			d.escaped = false
		}
	}
	return frames
}

func parseBody(body []byte) (frame, bool) {
	end := len(body) - crc32.Size
	if end < headerSize || len(body) > maxFrame {
		return frame{}, false
	}
	if binary.BigEndian.Uint32(body[end:]) != crc32.ChecksumIEEE(body[:end]) {
		return frame{}, false
	}
	f := frame{
		kind:         body[0],
		presentation: binary.BigEndian.Uint16(body[1:]),
		sequence:     binary.BigEndian.Uint16(body[3:]),
	}
	if end > headerSize {
		f.data = body[headerSize:end]
	}
	return f, true
}
