package udp

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// runs returns datagrams that all differ, in runs of one size: too short for a train,
// longer than one, and of sizes that can be in none.
func runs() (all [][]byte) {
	for _, run := range []struct{ count, size int }{
		{1, 100}, {2, 140}, {3, 100}, {maxTrain + 2, 200},
		{3, maxTrainDatagram}, {3, maxTrainDatagram + 1}, {3, 0}, {3, 1},
	} {
		for range run.count {
			all = append(all, bytes.Repeat([]byte{byte(len(all))}, run.size))
		}
	}
	return all
}

// sendTogether sends datagrams as one batch, and returns how many messages that took.
func sendTogether(to Route, datagrams [][]byte) int {
	var batch []outgoing
	for _, payload := range datagrams {
		batch = append(batch, outgoing{to, payload})
	}
	messages := to.socket.pack(nil, batch)
	to.socket.write(messages)
	return len(messages)
}

// plainPeer opens a socket that knows nothing of trains.
func plainPeer(t *testing.T) (*net.UDPConn, netip.AddrPort) {
	conn := need.Must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { _ = conn.Close() })
	need.NoError(t, conn.SetDeadline(time.Now().Add(need.Patience)))
	return conn, addrPortOf(conn.LocalAddr())
}

func expectAt(t *testing.T, peer *net.UDPConn, source netip.Addr, datagrams [][]byte) {
	t.Helper()
	buffer := make([]byte, trainReadSize)
	for i, want := range datagrams {
		n, from, err := peer.ReadFromUDPAddrPort(buffer)
		need.NoError(t, err)
		if !bytes.Equal(buffer[:n], want) || from.Addr() != source {
			t.Fatalf("datagram %d is %d bytes from %v, and not the %d that were sent", i, n, from, len(want))
		}
	}
}

func dial(t *testing.T, peer netip.AddrPort) (*Socket, Route) {
	s, route, err := Dial(peer)
	need.NoError(t, err)
	t.Cleanup(s.Close)
	return s, route
}

func TestAPlainPeerGetsTheSameWithTrainsAndWithout(t *testing.T) {
	peer, addr := plainPeer(t)
	s, route := dial(t, addr)
	for _, trains := range []bool{s.sendsTrains, false} {
		s.sendsTrains = trains
		if messages := sendTogether(route, runs()); trains != (messages < len(runs())) {
			t.Errorf("%d datagrams took %d messages, with trains %v", len(runs()), messages, trains)
		}
		expectAt(t, peer, addr.Addr(), runs())
	}
}

// expectRuns receives what runs returns, and returns the way back.
func expectRuns(t *testing.T, s *Socket) (back Route) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	var got [][]byte
	need.NoError(t, s.Receive(ctx, func(payload []byte, from Route) {
		got, back = append(got, slices.Clone(payload)), from
		if len(got) == len(runs()) {
			cancel()
		}
	}))
	if !slices.EqualFunc(got, runs(), bytes.Equal) {
		t.Fatalf("%d datagrams have arrived, which are not the %d that were sent", len(got), len(runs()))
	}
	return back
}

func TestEveryKindOfCallCarriesTheSame(t *testing.T) {
	for name, change := range map[string]func(*Socket){
		"the best":   func(*Socket) {},
		"x/net":      func(s *Socket) { s.family = family4{ipv4.NewPacketConn(s.conn)} },
		"one by one": func(s *Socket) { s.family, s.sendsTrains = oneByOne{s.family, s.conn}, false },
	} {
		t.Run(name, func(t *testing.T) {
			listener := need.Must(Listen(t.Context(), "127.0.0.1:0"))[0]
			defer listener.Close()
			s, route := dial(t, listener.Addr())
			change(listener)
			change(s)
			sendTogether(route, runs())
			back := expectRuns(t, listener)
			if back.Remote != s.Addr() {
				t.Fatalf("the datagrams of %v have come from %v", s.Addr(), back.Remote)
			}
			sendTogether(back, runs())
			expectRuns(t, s)
		})
	}
}

func TestATrainHasOneRoute(t *testing.T) {
	listener := need.Must(Listen(t.Context(), "127.0.0.1:0"))[0]
	defer listener.Close()
	datagrams := slices.Repeat([][]byte{[]byte("one size")}, 3)
	var peers []*net.UDPConn
	var batch []outgoing
	for range 2 {
		peer, addr := plainPeer(t)
		peers = append(peers, peer)
		for _, payload := range datagrams {
			batch = append(batch, outgoing{Route{Remote: addr, socket: listener}, payload})
		}
	}
	listener.write(listener.pack(nil, batch))
	for _, peer := range peers {
		expectAt(t, peer, listener.Addr().Addr(), datagrams)
	}
}

// The MTU is below maxTrainDatagram, so the kernel refuses some of the trains.
func TestARefusedTrainLeavesAsSingleDatagramsFromTheSameAddress(t *testing.T) {
	if !need.Namespace(t, "ip link set lo mtu 576") {
		return
	}
	listener := need.Must(Listen(t.Context(), "0.0.0.0:0"))[0]
	defer listener.Close()
	peer, addr := plainPeer(t)
	source := netip.MustParseAddr("127.0.0.9")
	sendTogether(Route{Remote: addr, local: source, socket: listener}, runs())
	expectAt(t, peer, source, runs())
}

func TestADialledSocketFailsWhenItCannotSend(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has errors of its own")
	}
	for want, size := range map[error]int{syscall.ECONNREFUSED: 1, syscall.EMSGSIZE: 1 << 16} {
		peer, addr := plainPeer(t)
		s, route := dial(t, addr)
		need.NoError(t, peer.Close())
		route.Send(make([]byte, size))
		ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
		err := s.Receive(ctx, func([]byte, Route) {})
		if !errors.Is(err, want) || !strings.Contains(err.Error(), addr.String()) {
			t.Errorf("got %v, want %v with the address %v", err, want, addr)
		}
		cancel()
	}
}
