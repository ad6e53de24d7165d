package capture

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

const (
	protocolUDP = layers.IPProtocolUDP
	protocolHIP = layers.IPProtocol(139)

	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	udpHeaderSize  = 8
)

type ipPacket struct {
	source, destination netip.Addr
	protocol            layers.IPProtocol
	payload             []byte
	cut                 bool // the payload was longer on the wire
}

// parseIP returns the IP packet that data holds, or that it completes as the last
// fragment. Otherwise it returns the zero value.
func (r *Reader) parseIP(data []byte, at time.Time) ipPacket {
	switch {
	case len(data) >= ipv4HeaderSize && data[0]>>4 == 4:
		return r.parseIPv4(data, at)
	case len(data) >= ipv6HeaderSize && data[0]>>4 == 6:
		return r.parseIPv6(data)
	}
	return ipPacket{}
}

func (r *Reader) parseIPv4(data []byte, at time.Time) ipPacket {
	var h layers.IPv4
	err := h.DecodeFromBytes(data, gopacket.NilDecodeFeedback)
	if err != nil || !carriesHIP(h.Protocol) {
		return ipPacket{}
	}
	ip := ipPacket{
		source:      netip.AddrFrom4([4]byte(h.SrcIP)),
		destination: netip.AddrFrom4([4]byte(h.DstIP)),
		protocol:    h.Protocol,
		payload:     h.Payload,
		cut:         len(data) < int(h.Length),
	}
	if h.FragOffset != 0 || h.Flags&layers.IPv4MoreFragments != 0 {
		ip.payload = r.fragments.add(ip, &h, at)
		if ip.payload == nil {
			return ipPacket{}
		}
	}
	return ip
}

func (r *Reader) parseIPv6(data []byte) ipPacket {
	end := ipv6HeaderSize + int(binary.BigEndian.Uint16(data[4:]))
	ip := ipPacket{
		source:      netip.AddrFrom16([16]byte(data[8:])),
		destination: netip.AddrFrom16([16]byte(data[24:])),
		protocol:    layers.IPProtocol(data[6]),
		payload:     data[ipv6HeaderSize:min(end, len(data))],
		cut:         len(data) < end,
	}
	// Take off the extension headers. Each begins with the next protocol and its own size.
	for len(ip.payload) >= 8 {
		next := layers.IPProtocol(ip.payload[0])
		switch ip.protocol {
		case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
			size := 8 + 8*int(ip.payload[1])
			ip.protocol = next
			ip.payload = ip.payload[min(size, len(ip.payload)):]
		case layers.IPProtocolIPv6Fragment:
			if carriesHIP(next) {
				r.ipv6Fragments++
			}
			return ip
		default:
			return ip
		}
	}
	return ip
}

func carriesHIP(protocol layers.IPProtocol) bool {
	return protocol == protocolUDP || protocol == protocolHIP
}

// checksumHolds checks the sum of RFC 5201, section 5.1.1. The pseudo-headers of
// IPv4 and IPv6 differ only in zeros and order, which do not change it.
func (ip ipPacket) checksumHolds() bool {
	sum := uint64(protocolHIP) + uint64(len(ip.payload))
	for i, b := range slices.Concat(ip.source.AsSlice(), ip.destination.AsSlice(), ip.payload) {
		sum += uint64(b) << (8 * (1 - i%2))
	}
	return sum%0xFFFF == 0
}

type udpDatagram struct {
	source, destination netip.AddrPort
	payload             []byte
	cut                 bool
}

// parseUDP ignores the checksum, which a sender's network card fills in after
// the capture.
func parseUDP(ip ipPacket) (udpDatagram, bool) {
	b := ip.payload
	if len(b) < udpHeaderSize {
		return udpDatagram{}, false
	}
	size := max(udpHeaderSize, int(binary.BigEndian.Uint16(b[4:])))
	return udpDatagram{
		source:      netip.AddrPortFrom(ip.source, binary.BigEndian.Uint16(b)),
		destination: netip.AddrPortFrom(ip.destination, binary.BigEndian.Uint16(b[2:])),
		payload:     b[udpHeaderSize:min(size, len(b))],
		cut:         size > len(b),
	}, true
}
