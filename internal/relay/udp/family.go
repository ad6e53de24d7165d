package udp

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// ipv4.Message and ipv6.Message are one type.
type message = ipv4.Message

// A family hides the differences between x/net's two packet connections.
type family interface {
	ReadBatch(ms []message, flags int) (int, error)
	WriteBatch(ms []message, flags int) (int, error)
	// reportDestinations makes each datagram arrive with a control message, and
	// returns its size.
	reportDestinations() (int, error)
	destination(control []byte) netip.Addr
	// sendFrom returns the control message that sets a datagram's source.
	sendFrom(netip.Addr) []byte
}

type family4 struct{ *ipv4.PacketConn }

func (f family4) reportDestinations() (int, error) {
	return len(ipv4.NewControlMessage(ipv4.FlagDst)), f.SetControlMessage(ipv4.FlagDst, true)
}

func (family4) destination(control []byte) netip.Addr {
	var m ipv4.ControlMessage
	if err := m.Parse(control); err != nil {
		return netip.Addr{}
	}
	return addrOf(m.Dst)
}

func (family4) sendFrom(a netip.Addr) []byte {
	return (&ipv4.ControlMessage{Src: a.AsSlice()}).Marshal()
}

type family6 struct{ *ipv6.PacketConn }

func (f family6) reportDestinations() (int, error) {
	return len(ipv6.NewControlMessage(ipv6.FlagDst)), f.SetControlMessage(ipv6.FlagDst, true)
}

func (family6) destination(control []byte) netip.Addr {
	var m ipv6.ControlMessage
	if err := m.Parse(control); err != nil {
		return netip.Addr{}
	}
	return addrOf(m.Dst)
}

func (family6) sendFrom(a netip.Addr) []byte {
	return (&ipv6.ControlMessage{Src: a.AsSlice()}).Marshal()
}

func addrOf(ip net.IP) netip.Addr {
	a, _ := netip.AddrFromSlice(ip)
	return a.Unmap()
}
