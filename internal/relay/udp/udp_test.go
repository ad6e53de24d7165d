package udp

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// echo serves an address for the length of a test, and returns its port.
func echo(t *testing.T, address string) uint16 {
	sockets := need.Must(Listen(t.Context(), address))
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for _, s := range sockets {
		running.Go(func() {
			defer s.Close()
			err := s.Receive(ctx, func(payload []byte, from Route) { from.Send(slices.Clone(payload)) })
			if err != nil {
				t.Error(err)
			}
		})
	}
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return sockets[0].Addr().Port()
}

// checkEcho sends a burst. A connected socket takes answers from no other
// address than the one that it asked.
func checkEcho(t *testing.T, from, to string, port uint16) {
	remote := net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(to), port))
	conn, err := net.DialUDP("udp", &net.UDPAddr{IP: net.ParseIP(from)}, remote)
	need.NoError(t, err)
	defer conn.Close()
	need.NoError(t, conn.SetDeadline(time.Now().Add(need.Patience)))
	const burst = listenerBatch + 10
	for i := range burst {
		need.Must(conn.Write([]byte{byte(i)}))
	}
	seen := map[byte]bool{}
	for buffer := make([]byte, 8); len(seen) < burst; seen[buffer[0]] = true {
		_, err := conn.Read(buffer)
		need.NoError(t, err)
	}
}

func TestLoopback(t *testing.T) { checkEcho(t, "127.0.0.1", "127.0.0.1", echo(t, "127.0.0.1:0")) }

func TestABusyPortIsAnError(t *testing.T) {
	address := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), echo(t, "127.0.0.1:0"))
	if _, err := Listen(t.Context(), address.String()); err == nil {
		t.Error("two sockets share a port")
	}
}

func TestAWildcardAnswersFromTheAddressItWasAskedOn(t *testing.T) {
	if !need.Namespace(t, "ip addr add fd00::7/128 dev lo nodad") {
		return
	}
	port := echo(t, ":0")
	checkEcho(t, "127.0.0.1", "127.0.0.9", port)
	checkEcho(t, "::1", "fd00::7", port)
}
