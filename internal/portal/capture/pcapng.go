package capture

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/google/gopacket/pcapgo"
)

// The block types that lead to frames. Others are passed over.
const (
	blockSection        = 0x0A0D0D0A
	blockInterface      = 1
	blockOldPacket      = 2
	blockSimplePacket   = 3
	blockEnhancedPacket = 6
)

const (
	minBlockSize = 12
	// maxBlockSize leaves room for a frame's options.
	maxBlockSize = 2 * maxFrameSize
	// maxSectionHead bounds a section's header and interfaces together.
	maxSectionHead = 1 << 20
)

// fixedSizes are those of the blocks without data and options.
var fixedSizes = map[uint32]uint32{
	blockSection:        28,
	blockInterface:      20,
	blockOldPacket:      32,
	blockSimplePacket:   16,
	blockEnhancedPacket: 32,
}

var errBadBlock = errors.New("a block contradicts its length or its interface")

// A pcapngFile gives pcapgo whole, checked blocks. By itself, pcapgo allocates
// any claimed length, and takes a cut-off file for a complete one.
type pcapngFile struct {
	in     *bufio.Reader
	order  binary.ByteOrder
	queued bytes.Buffer // the blocks that pcapgo has yet to read

	// Of the current section:
	blocks   *pcapgo.NgReader
	links    []uint16 // by interface
	headSize int
}

func (f *pcapngFile) next() (frame, error) {
	for {
		kind, block, err := f.queueBlock()
		if err != nil {
			return frame{}, err
		}
		switch kind {
		case blockSection:
			f.blocks = nil
			f.links = nil
			f.headSize = len(block)
		case blockInterface:
			f.links = append(f.links, f.order.Uint16(block[8:]))
			f.headSize += len(block)
		case blockSimplePacket:
			return f.decode(f.order.Uint32(block[8:]))
		case blockOldPacket, blockEnhancedPacket:
			return f.decode(f.order.Uint32(block[20:]))
		}
		if f.headSize > maxSectionHead {
			return frame{}, fmt.Errorf("a section's interfaces take more than %d bytes", maxSectionHead)
		}
	}
}

// queueBlock reads the next block, checks it, and queues it for pcapgo. It returns no
// bytes for a block that it passes over.
func (f *pcapngFile) queueBlock() (kind uint32, block []byte, err error) {
	head, err := f.in.Peek(minBlockSize)
	if err != nil {
		if len(head) > 0 {
			err = midRecord(err)
		}
		return 0, nil, err
	}
	if binary.BigEndian.Uint32(head) == blockSection {
		f.queued.Reset()
		f.order = binary.LittleEndian
		if head[8] == 0x1a { // the first byte of the byte-order magic
			f.order = binary.BigEndian
		}
	}
	kind = f.order.Uint32(head)
	size := f.order.Uint32(head[4:])
	fixed, wanted := fixedSizes[kind]
	switch {
	case size < max(fixed, minBlockSize) || size%4 != 0:
		return 0, nil, errBadBlock
	case !wanted:
		_, err = io.CopyN(io.Discard, f.in, int64(size))
		return kind, nil, midRecord(err)
	case size > maxBlockSize:
		return 0, nil, fmt.Errorf("a block claims %d bytes, and the limit is %d", size, maxBlockSize)
	}
	start := f.queued.Len()
	if _, err := io.CopyN(&f.queued, f.in, int64(size)); err != nil {
		return 0, nil, midRecord(err)
	}
	block = f.queued.Bytes()[start:]
	if f.order.Uint32(block[size-4:]) != size {
		return 0, nil, errBadBlock
	}
	return kind, block, nil
}

// decode has pcapgo read the queue, which ends with a frame of the claimed size.
func (f *pcapngFile) decode(claimed uint32) (_ frame, err error) {
	if claimed > maxFrameSize {
		return frame{}, fmt.Errorf("a frame claims %d bytes, and the limit is %d", claimed, maxFrameSize)
	}
	// pcapgo panics on some options, such as a time resolution of 2^-64 s.
	defer func() {
		if recover() != nil {
			err = errBadBlock
		}
	}()
	if f.blocks == nil {
		f.blocks, err = pcapgo.NewNgReader(&f.queued, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return frame{}, errors.New("a section's header is damaged, or not of version 1.0")
		}
	}
	data, info, err := f.blocks.ReadPacketData()
	if err != nil {
		return frame{}, errBadBlock
	}
	return frame{info.Timestamp, f.links[info.InterfaceIndex], data}, nil
}
