// Package wire is the codec of OSDP 2.2, for both ends of a line: its frames, its Secure Channel, and
// the commands and replies that a gateway uses.
package wire

import (
	"bytes"
	"encoding/binary"
)

const (
	// Mark may go before a frame, so that the line has settled when the frame begins.
	Mark = 0xFF
	// MaxAddress is the last address of a device. The next one is for broadcasts.
	MaxAddress = 126
	// MaxFrame is the longest frame that a Decoder takes. The standard has every device step over that much.
	MaxFrame = 1440

	startOfFrame = 0x53
	replyBit     = 0x80 // of the address
	sequenceBits = 0x03 // of the control byte, like the next two
	crcBit       = 0x04
	blockBit     = 0x08

	headerSize = 5
	macSize    = 4
	crcSize    = 2
	minFrame   = headerSize + 1 + crcSize
)

// A Frame is a command or a reply. It always has a CRC. The standard's other check, a sum of one
// byte, would let noise pass for a frame far more often, and a device answers a CRC with a CRC.
type Frame struct {
	Address byte
	Reply   bool
	// Sequence is 0 for a restart, and then 1, 2, 3, 1 and so on. A reply repeats its command's.
	Sequence byte
	// Block is the type of the security block, or zero if there is none.
	Block     Block
	BlockData []byte
	Code      Code
	Data      []byte
	// MAC is used if the Block is Sealed.
	MAC [macSize]byte
}

// A Block is a type of security block.
type Block byte

// The types of security block: the four steps of the handshake, and then those of a session.
const (
	BlockChallenge        Block = 0x11
	BlockDeviceProof      Block = 0x12
	BlockControllerProof  Block = 0x13
	BlockFirstMAC         Block = 0x14
	BlockCommand          Block = 0x15
	BlockReply            Block = 0x16
	BlockEncryptedCommand Block = 0x17
	BlockEncryptedReply   Block = 0x18
)

// Sealed reports whether frames with this block have a MAC.
func (b Block) Sealed() bool { return b >= BlockCommand && b <= BlockEncryptedReply }

func (b Block) encrypted() bool { return b == BlockEncryptedCommand || b == BlockEncryptedReply }

// NextSequence returns the sequence number that follows another.
func NextSequence(sequence byte) byte { return sequence%3 + 1 }

// Append appends the frame as it goes on the line, without a Mark. It must fit MaxFrame.
func (f Frame) Append(b []byte) []byte {
	start := len(b)
	b = f.appendUpToMAC(b)
	if f.Block.Sealed() {
		b = append(b, f.MAC[:]...)
	}
	return binary.LittleEndian.AppendUint16(b, crc(b[start:]))
}

func (f Frame) appendUpToMAC(b []byte) []byte {
	address, control, size := f.Address, f.Sequence&sequenceBits|crcBit, minFrame+len(f.Data)
	if f.Reply {
		address |= replyBit
	}
	var block []byte
	if f.Block != 0 {
		control |= blockBit
		block = append([]byte{byte(2 + len(f.BlockData)), byte(f.Block)}, f.BlockData...)
	}
	if f.Block.Sealed() {
		size += macSize
	}
	b = append(b, startOfFrame, address)
	b = binary.LittleEndian.AppendUint16(b, uint16(size+len(block)))
	b = append(b, control)
	b = append(b, block...)
	b = append(b, byte(f.Code))
	return append(b, f.Data...)
}

// frameSize returns the size that a header announces, or false if no frame begins like this.
func frameSize(header []byte) (size int, ok bool) {
	size = int(binary.LittleEndian.Uint16(header[2:]))
	control := header[4] &^ (sequenceBits | blockBit)
	return size, control == crcBit && size >= minFrame && size <= MaxFrame
}

// parse reads a frame of the size that its header announces. The result shares no memory with raw.
func parse(raw []byte) (f Frame, ok bool) {
	end := len(raw) - crcSize
	if crc(raw[:end]) != binary.LittleEndian.Uint16(raw[end:]) {
		return Frame{}, false
	}
	f = Frame{Address: raw[1] &^ replyBit, Reply: raw[1]&replyBit != 0, Sequence: raw[4] & sequenceBits}
	rest := bytes.Clone(raw[headerSize:end])
	if raw[4]&blockBit != 0 {
		size := int(rest[0])
		if size < 2 || size >= len(rest) || rest[1] == 0 {
			return Frame{}, false
		}
		f.Block, f.BlockData, rest = Block(rest[1]), rest[2:size:size], rest[size:]
	}
	if f.Block.Sealed() {
		macAt := len(rest) - macSize
		if macAt < 1 {
			return Frame{}, false
		}
		f.MAC, rest = [macSize]byte(rest[macAt:]), rest[:macAt]
	}
	f.Code, f.Data = Code(rest[0]), rest[1:]
	return f, true
}

// crc is CRC-16/AUG-CCITT.
func crc(data []byte) uint16 {
	sum := uint16(0x1D0F)
	for _, b := range data {
		sum ^= uint16(b) << 8
		for range 8 {
			sum = sum<<1 ^ sum>>15*0x1021
		}
	}
	return sum
}
