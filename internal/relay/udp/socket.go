package udp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const (
	// How many datagrams, or trains of them, one system call reads. A dialled socket has
	// one peer, and often a small machine.
	listenerBatch = 64
	diallerBatch  = 4
	// kernelBuffer is the size that is asked for. Linux cuts it to net.core.rmem_max.
	kernelBuffer = 4 << 20
	// readSize is above any datagram that a caller takes, so that one which the
	// kernel had to cut still arrives too long.
	readSize = 4096
	// anyDatagramSize holds the longest datagram that UDP can carry.
	anyDatagramSize = 1 << 16
)

// A Socket is one listening address, or the way to one peer.
type Socket struct {
	conn        *net.UDPConn
	family      family
	dialled     bool
	controlSize int // zero unless the socket listens on every address
	// These say whether the kernel takes trains, and whether it hands them over whole.
	sendsTrains, receivesTrains bool

	queue     queue
	flushed   chan struct{} // closed when the last datagram has been sent
	dropped   atomic.Uint64
	sendError atomic.Pointer[error] // ends Receive on a dialled socket

	sending  sync.Mutex // is held while a batch is sent, and guards the room for that below
	batch    []outgoing
	messages []message
}

// A Route is the way back to the sender of a datagram.
type Route struct {
	Remote netip.AddrPort
	local  netip.Addr
	socket *Socket
}

func listen(addr netip.AddrPort) (*Socket, error) {
	conn, err := net.ListenUDP(networkOf(addr), net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	s := newSocket(conn, addr)
	// x/net has no control messages on Windows, where routing picks the source.
	if addr.Addr().IsUnspecified() && runtime.GOOS != "windows" {
		if s.controlSize, err = s.family.reportDestinations(); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	go s.sendQueued()
	return s, nil
}

// Dial opens a socket that talks to one peer, and returns the route to that. Such a
// socket learns at once when nothing is listening: its Receive then fails, as it does
// when a datagram cannot be sent.
func Dial(peer netip.AddrPort) (*Socket, Route, error) {
	conn, err := net.DialUDP(networkOf(peer), nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return nil, Route{}, err
	}
	s := newSocket(conn, peer)
	s.dialled = true
	go s.sendQueued()
	return s, Route{Remote: peer, socket: s}, nil
}

func networkOf(addr netip.AddrPort) string {
	if addr.Addr().Is4() {
		return "udp4"
	}
	return "udp6"
}

// newSocket wraps a connection of the same family as addr.
func newSocket(conn *net.UDPConn, addr netip.AddrPort) *Socket {
	_ = conn.SetReadBuffer(kernelBuffer)
	_ = conn.SetWriteBuffer(kernelBuffer)
	s := &Socket{conn: conn, flushed: make(chan struct{})}
	s.queue.filled.L = &s.queue.mu
	s.sendsTrains, s.receivesTrains = enableTrains(conn)
	if addr.Addr().Is4() {
		s.family = withRawCalls(family4{ipv4.NewPacketConn(conn)}, conn)
	} else {
		s.family = family6{ipv6.NewPacketConn(conn)}
	}
	if runtime.GOOS == "windows" {
		s.family = oneByOne{s.family, conn}
	}
	return s
}

// Addr is the address that the socket is bound to.
func (s *Socket) Addr() netip.AddrPort { return addrPortOf(s.conn.LocalAddr()) }

func addrPortOf(a net.Addr) netip.AddrPort {
	udp, _ := a.(*net.UDPAddr)
	ap := udp.AddrPort()
	return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())
}

// Receive calls handle for each datagram until the context ends. The payload is
// valid only during the call, which must not wait: what is sent meanwhile may wait for it.
func (s *Socket) Receive(ctx context.Context, handle func(payload []byte, from Route)) error {
	defer context.AfterFunc(ctx, s.interruptReceive)()
	batch := s.newReadBatch()
	for {
		n, err := s.family.ReadBatch(batch, 0)
		if ctx.Err() != nil {
			return nil
		}
		if sendError := s.sendError.Load(); sendError != nil {
			return *sendError
		}
		if err != nil {
			return err
		}
		// With time to spare, this goroutine sends its own answers. They then leave together,
		// and no other thread has to be woken.
		answersItself := dontWait != 0 && !s.dialled && n < len(batch)
		s.queue.setQuiet(answersItself)
		for _, m := range batch[:n] {
			s.unpack(m, handle)
		}
		if answersItself {
			s.sendWithoutWaiting()
			s.queue.setQuiet(false)
		}
	}
}

func (s *Socket) interruptReceive() { _ = s.conn.SetReadDeadline(time.Unix(1, 0)) }

func (s *Socket) newReadBatch() []message {
	count, size := listenerBatch, readSize
	if s.dialled {
		count = diallerBatch
	}
	if s.receivesTrains {
		size = trainReadSize
	}
	// Windows fails a read whose datagram does not fit, where others cut the datagram.
	if _, single := s.family.(oneByOne); single {
		count, size = 1, anyDatagramSize
	}
	batch := make([]message, count)
	for i := range batch {
		batch[i].Buffers = [][]byte{make([]byte, size)}
		batch[i].OOB = make([]byte, s.controlSize+trainControlSize)
	}
	return batch
}

// unpack calls handle for the datagram in a message, or for each one of its train.
func (s *Socket) unpack(m message, handle func(payload []byte, from Route)) {
	payload, control := m.Buffers[0][:m.N], m.OOB[:m.NN]
	from := Route{Remote: addrPortOf(m.Addr), socket: s}
	if s.controlSize > 0 {
		from.local = s.family.destination(control)
	}
	size := datagramSize(control)
	if size == 0 {
		handle(payload, from)
		return
	}
	for datagram := range slices.Chunk(payload, size) {
		handle(datagram, from)
	}
}

// Close sends what is queued, and closes the socket.
func (s *Socket) Close() {
	_ = s.conn.SetWriteDeadline(time.Now().Add(time.Second))
	s.queue.close()
	<-s.flushed
	_ = s.conn.Close()
}
