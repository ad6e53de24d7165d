package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket/pcapgo"
)

// maxFrameSize is tcpdump's largest snapshot length, with room for the
// oversized segments that network cards put together.
const maxFrameSize = 1 << 20

const pcapHeaderSize = 24

var errNoCapture = errors.New("this is not a pcap or pcapng file: " +
	"record one with tcpdump -w, or convert it with editcap -F pcapng")

// A frame is one record of a capture. Its data is valid until the next one is read.
type frame struct {
	time time.Time
	link uint16 // read here, since gopacket keeps only its low 8 bits
	data []byte
}

// A frameSource reads one format of capture. When the file ends, it returns io.EOF
// between records, and io.ErrUnexpectedEOF inside one.
type frameSource interface {
	next() (frame, error)
}

// openFile tells the format of a capture from its first bytes.
func openFile(input io.Reader) (frameSource, error) {
	in := bufio.NewReader(input)
	head, err := in.Peek(pcapHeaderSize)
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		var unzipped io.Reader
		unzipped, err = gzip.NewReader(in)
		if err != nil {
			return nil, errNoCapture
		}
		in = bufio.NewReader(unzipped)
		head, err = in.Peek(pcapHeaderSize)
	}
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("shorter than a capture's header, so %w", errNoCapture)
	case err != nil:
		return nil, err
	case binary.BigEndian.Uint32(head) == blockSection:
		return &pcapngFile{in: in}, nil
	}
	link := binary.LittleEndian.Uint16(head[20:])
	if head[0] == 0xa1 { // the magic number of a big-endian file
		link = binary.BigEndian.Uint16(head[22:])
	}
	records, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, errNoCapture
	}
	// pcapgo would allocate whatever the header claims.
	records.SetSnaplen(maxFrameSize)
	return pcapFile{records, link}, nil
}

type pcapFile struct {
	records *pcapgo.Reader
	link    uint16
}

func (f pcapFile) next() (frame, error) {
	data, info, err := f.records.ZeroCopyReadPacketData()
	if info.CaptureLength > 0 {
		err = midRecord(err)
	}
	return frame{info.Timestamp, f.link, data}, err
}

// midRecord turns io.EOF into io.ErrUnexpectedEOF, for a read that began inside a record.
func midRecord(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
