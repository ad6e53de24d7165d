package capture

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// These builders share no code with gopacket, which cannot write link type 276.

var (
	trace = [][]byte{need.Hex(drafttag.TraceI1T), need.Hex(drafttag.TraceR1T), need.Hex(drafttag.TraceI2T)}
	be    = binary.BigEndian
	le    = binary.LittleEndian
)

func encode(order binary.ByteOrder, fields ...any) (b []byte) {
	for _, field := range fields {
		b = need.Must(binary.Append(b, order, field))
	}
	return b
}

func marked(packet []byte) []byte { return append(make([]byte, 4), packet...) }

func relayed(packet []byte, relay hip.Relay) []byte {
	return need.Must((&hip.Datagram{Packet: packet, Relayed: true, Relay: relay}).AppendBinary(nil))
}

func udp(port uint16, payload []byte) []byte {
	return encode(be, []uint16{40000, port, uint16(8 + len(payload)), 0}, payload)
}

func ipv4(protocol byte, fragment uint16, payload []byte) []byte {
	head := []uint16{0x4500, uint16(20 + len(payload)), 7, fragment}
	return encode(be, head, []byte{64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2}, payload)
}

func ipv6(protocol byte, payload []byte) []byte {
	head := []uint16{0x6000, 0, uint16(len(payload))}
	return encode(be, head, []byte{protocol, 64}, [16]byte{15: 1}, [16]byte{15: 2}, payload)
}

func overUDP(port uint16, payloads ...[]byte) (frames [][]byte) {
	for _, payload := range payloads {
		frames = append(frames, ipv4(17, 0, udp(port, payload)))
	}
	return frames
}

func traceFrames() [][]byte {
	return overUDP(hip.Port, marked(trace[0]), marked(trace[1]), marked(trace[2]))
}

func pcap(order binary.ByteOrder, link uint16, frames ...[]byte) []byte {
	b := encode(order, uint32(0xa1b2c3d4), []uint16{2, 4}, []uint32{0, 0, 1<<32 - 1, uint32(link)})
	for _, f := range frames {
		b = append(b, encode(order, []uint32{1e9, 5, uint32(len(f)), uint32(len(f))}, f)...)
	}
	return b
}

func block(order binary.ByteOrder, kind uint32, fields ...any) []byte {
	body := encode(order, fields...)
	body = append(body, make([]byte, -len(body)&3)...)
	return encode(order, kind, uint32(12+len(body)), body, uint32(12+len(body)))
}

// pcapng puts a frame of an unknown link type, on another interface, first.
func pcapng(order binary.ByteOrder, link uint16, frames ...[]byte) []byte {
	b := slices.Concat(block(order, blockSection, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1)),
		block(order, blockInterface, []uint16{20, 0, 0, 0}), block(order, blockInterface, []uint16{link, 0, 0, 0}),
		block(order, 4, uint32(0)), block(order, blockEnhancedPacket, []uint32{0, 0, 0, 4, 4, 0}))
	const micros uint64 = 1e15 + 5
	for _, f := range frames {
		head := []uint32{1, uint32(micros >> 32), uint32(micros & (1<<32 - 1)), uint32(len(f)), uint32(len(f))}
		b = append(b, block(order, blockEnhancedPacket, head, f)...)
	}
	return b
}

func readAll(file []byte, port uint16) (packets []*Packet, skipped []string, err error) {
	r, err := NewReader(bytes.NewReader(file), port)
	if err != nil {
		return nil, nil, err
	}
	for {
		p, err := r.Next(context.Background())
		if errors.Is(err, io.EOF) {
			return packets, r.Skipped(), nil
		} else if err != nil {
			return packets, r.Skipped(), err
		}
		packets = append(packets, p)
	}
}
