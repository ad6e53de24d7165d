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

// oneByOne moves one datagram a call, with the standard library and without control
// messages. It is for Windows, where x/net can neither read nor write a message.
type oneByOne struct {
	family
	conn *net.UDPConn
}

func (o oneByOne) ReadBatch(ms []message, _ int) (_ int, err error) {
	m := &ms[0]
	m.N, m.Addr, err = o.conn.ReadFrom(m.Buffers[0])
	return 1, err
}

func (o oneByOne) WriteBatch(ms []message, _ int) (_ int, err error) {
	if m := ms[0]; m.Addr == nil {
		_, err = o.conn.Write(m.Buffers[0])
	} else {
		_, err = o.conn.WriteTo(m.Buffers[0], m.Addr)
	}
	return 1, err
}

func addrOf(ip net.IP) netip.Addr {
	a, _ := netip.AddrFromSlice(ip)
	return a.Unmap()
}
