package udp

import (
	"context"
	"net"
	"slices"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// A fullBuffer takes nothing until room is closed. Loopback never fills a real one.
type fullBuffer struct {
	family
	room <-chan struct{}
}

func (f fullBuffer) WriteBatch(ms []message, flags int) (int, error) {
	if flags != 0 {
		return 0, syscall.EAGAIN
	}
	<-f.room
	return f.family.WriteBatch(ms, flags)
}

func TestAFullSendBufferStopsNoReadingAndLosesNoAnswer(t *testing.T) {
	s := need.Must(Listen(t.Context(), "127.0.0.1:0"))[0]
	defer s.Close()
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	s.family = fullBuffer{s.family, ctx.Done()}
	peer, _ := plainPeer(t)
	datagrams, read := [][]byte{{0}, {1}, {2}}, 0
	sendNext := func() { need.Must(peer.WriteTo(datagrams[read], net.UDPAddrFromAddrPort(s.Addr()))) }
	sendNext()
	need.NoError(t, s.Receive(ctx, func(payload []byte, from Route) {
		from.Send(slices.Clone(payload))
		if read++; read < len(datagrams) {
			sendNext()
		} else {
			cancel()
		}
	}))
	if read != len(datagrams) {
		t.Fatalf("%d of %d datagrams were read", read, len(datagrams))
	}
	expectAt(t, peer, s.Addr().Addr(), datagrams)
}

func TestAQuietQueueWakesTheSenderAtItsLimit(t *testing.T) {
	peer, addr := plainPeer(t)
	s, route := dial(t, addr)
	s.queue.setQuiet(true)
	for range quietLimit {
		route.Send([]byte{1})
	}
	expectAt(t, peer, addr.Addr(), [][]byte{{1}})
}
