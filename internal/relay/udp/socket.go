package udp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const (
	batchSize = 64
	queueSize = 4096
	// kernelBuffer is the size that is asked for. Linux cuts it to net.core.rmem_max.
	kernelBuffer = 4 << 20
	// readSize is above any datagram that a caller takes, so that one which the
	// kernel had to cut still arrives too long.
	readSize = 4096
)

// A Socket is one listening address.
type Socket struct {
	conn        *net.UDPConn
	family      family
	controlSize int // zero unless the socket listens on every address

	queue            chan outgoing
	closing, flushed chan struct{}
	dropped          atomic.Uint64
}

// A Route is the way back to the sender of a datagram.
type Route struct {
	Remote netip.AddrPort
	local  netip.Addr
	socket *Socket
}

type outgoing struct {
	Route
	payload []byte
}

func listen(addr netip.AddrPort) (*Socket, error) {
	network := "udp6"
	if addr.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(kernelBuffer)
	_ = conn.SetWriteBuffer(kernelBuffer)
	s := &Socket{
		conn:    conn,
		queue:   make(chan outgoing, queueSize),
		closing: make(chan struct{}),
		flushed: make(chan struct{}),
	}
	if addr.Addr().Is4() {
		s.family = family4{ipv4.NewPacketConn(conn)}
	} else {
		s.family = family6{ipv6.NewPacketConn(conn)}
	}
	// x/net has no control messages on Windows, where routing picks the source.
	if addr.Addr().IsUnspecified() && runtime.GOOS != "windows" {
		if s.controlSize, err = s.family.reportDestinations(); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	go s.sendQueued()
	return s, nil
}

// Addr is the address that the socket is bound to.
func (s *Socket) Addr() netip.AddrPort { return addrPortOf(s.conn.LocalAddr()) }

func addrPortOf(a net.Addr) netip.AddrPort {
	udp, _ := a.(*net.UDPAddr)
	ap := udp.AddrPort()
	return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())
}

// Receive calls handle for each datagram until the context ends. The payload is
// valid only during the call.
func (s *Socket) Receive(ctx context.Context, handle func(payload []byte, from Route)) error {
	defer context.AfterFunc(ctx, func() { _ = s.conn.SetReadDeadline(time.Unix(1, 0)) })()
	batch := make([]message, batchSize)
	for i := range batch {
		batch[i].Buffers = [][]byte{make([]byte, readSize)}
		batch[i].OOB = make([]byte, s.controlSize)
	}
	for {
		n, err := s.family.ReadBatch(batch, 0)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		for _, m := range batch[:n] {
			from := Route{Remote: addrPortOf(m.Addr), socket: s}
			if m.NN > 0 {
				from.local = s.family.destination(m.OOB[:m.NN])
			}
			handle(m.Buffers[0][:m.N], from)
		}
	}
}

// Send queues a datagram, and takes over the payload. It never blocks: like the
// network, it drops what it has no room for.
func (r Route) Send(payload []byte) {
	select {
	case r.socket.queue <- outgoing{r, payload}:
	default:
		r.socket.dropped.Add(1)
	}
}

// Dropped counts the datagrams that could not be sent.
func (s *Socket) Dropped() uint64 { return s.dropped.Load() }

func (s *Socket) sendQueued() {
	defer close(s.flushed)
	batch := make([]message, batchSize)
	for {
		select {
		case out := <-s.queue:
			s.fill(&batch[0], out)
		case <-s.closing:
			if len(s.queue) == 0 {
				return
			}
			continue
		}
		n := 1
		for n < batchSize && len(s.queue) > 0 {
			s.fill(&batch[n], <-s.queue)
			n++
		}
		rest := batch[:n]
		for len(rest) > 0 {
			sent, err := s.family.WriteBatch(rest, 0)
			if err != nil {
				// One unreachable peer must not cost the others their answers.
				sent = 1
				s.dropped.Add(1)
			}
			rest = rest[sent:]
		}
	}
}

func (s *Socket) fill(m *message, out outgoing) {
	m.Buffers = append(m.Buffers[:0], out.payload)
	m.Addr = net.UDPAddrFromAddrPort(out.Remote)
	m.OOB = nil
	if out.local.IsValid() {
		m.OOB = s.family.sendFrom(out.local)
	}
}

// Close sends what is queued, and closes the socket.
func (s *Socket) Close() {
	_ = s.conn.SetWriteDeadline(time.Now().Add(time.Second))
	close(s.closing)
	<-s.flushed
	_ = s.conn.Close()
}
