package capture

import (
	"github.com/hip-portal/hip-portal/hip"
)

// These are for the tests that run a portal. Those cannot be in this package, which the
// portal imports.

// Why a packet is not solved.
var (
	WhyRounds  = whyRounds
	WhyNoR1T   = whyNoR1T
	WhyNoAlias = errNoAlias.Message
)

// ReadDatagrams returns the packets in a capture of these datagrams.
func ReadDatagrams(datagrams [][]byte) ([]*Packet, error) {
	var frames [][]byte
	for _, datagram := range datagrams {
		frames = append(frames, overUDP(hip.Port, datagram)...)
	}
	packets, _, err := readAll(pcapng(le, linkRaw, frames...), 0)
	return packets, err
}
