// Package capture finds the HIP-T packets in a pcap or pcapng file, and solves
// their exchanges against a database that it only reads.
//
// A capture is untrusted input of any length. Whatever is remembered from one
// frame to the next has a fixed limit.
package capture

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/hip-portal/hip-portal/hip"
)

// maxFlows is how many pairs of UDP addresses are remembered as speaking HIP-T.
const maxFlows = 16384

// A Reader reads the packets of one capture.
type Reader struct {
	file      frameSource
	port      uint16
	frames    int                                 // how many have been read
	flows     recent[[2]netip.AddrPort, struct{}] // the pairs of addresses that have spoken HIP-T
	fragments reassembler
	unread    []*Packet // the rest of the last frame

	// These count frames that were skipped.
	foreignLinks, ipv6Fragments int
}

// NewReader reads the head of a capture, which may be compressed with gzip. A
// port other than zero is the only UDP port to look at.
func NewReader(input io.Reader, port uint16) (*Reader, error) {
	file, err := openFile(input)
	if err != nil {
		return nil, err
	}
	r := &Reader{file: file, port: port}
	r.flows.limit = maxFlows
	r.fragments.pending.limit = maxPending
	return r, nil
}

// Next returns the next packet, or io.EOF at the end of a whole file. A malformed
// packet is no error. After any error, nothing more can be read.
func (r *Reader) Next(ctx context.Context) (*Packet, error) {
	for ctx.Err() == nil {
		if len(r.unread) > 0 {
			p := r.unread[0]
			r.unread = r.unread[1:]
			return p, nil
		}
		f, err := r.file.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil, io.EOF
		case errors.Is(err, io.ErrUnexpectedEOF):
			return nil, fmt.Errorf(
				"the capture is cut off after frame %d: stop the program that writes it, then copy it again",
				r.frames)
		case err != nil:
			return nil, fmt.Errorf(
				"the capture cannot be read after frame %d (%w): copy it again, or repair it with pcapfix",
				r.frames, err)
		}
		r.frames++
		r.unread = r.packetsIn(f)
		for _, p := range r.unread {
			p.Frame = r.frames
			p.Time = f.time.UTC().Format(timeLayout)
		}
	}
	return nil, ctx.Err()
}

// Skipped describes the frames so far that could have held HIP-T, and were not
// looked into.
func (r *Reader) Skipped() (notes []string) {
	note := func(count int, what string) {
		if count > 0 {
			notes = append(notes, fmt.Sprintf("%s: %d", what, count))
		}
	}
	note(r.foreignLinks, "frames of a link type other than Ethernet, loopback, raw IP or Linux cooked")
	note(r.fragments.unused, "IPv4 fragments of incomplete or oversized datagrams")
	note(r.ipv6Fragments, "IPv6 fragments, which are not reassembled")
	return notes
}

// packetsIn returns the HIP-T or ESP packets in a frame, or nil if it holds other traffic.
func (r *Reader) packetsIn(f frame) []*Packet {
	network, known := stripLink(f.link, f.data)
	if !known {
		r.foreignLinks++
	}
	ip := r.parseIP(network, f.time)
	switch ip.protocol {
	case protocolHIP:
		return []*Packet{fromRawIP(ip)}
	case protocolUDP:
		return r.fromUDP(ip)
	}
	return nil
}

// fromUDP returns the packets in a datagram, or nil. Any bytes can pass for ESP or for a
// malformed packet, so those count only where HIP-T is expected: on its port, or between
// addresses that have spoken it.
func (r *Reader) fromUDP(ip ipPacket) []*Packet {
	udp, ok := parseUDP(ip)
	if !ok {
		return nil
	}
	uses := func(port uint16) bool { return udp.source.Port() == port || udp.destination.Port() == port }
	if r.port != 0 && !uses(r.port) {
		return nil
	}
	flow := [2]netip.AddrPort{udp.source, udp.destination}
	if flow[0].Compare(flow[1]) > 0 {
		flow[0], flow[1] = flow[1], flow[0]
	}
	var packets []*Packet
	for _, udp.payload = range splitTrain(udp.payload) {
		packets = append(packets, fromDatagram(udp))
	}
	if packets[0].parsed != nil {
		r.flows.put(flow, struct{}{})
	}
	if _, spoken := r.flows.get(flow); spoken || r.port != 0 || uses(hip.Port) {
		return packets
	}
	return nil
}
