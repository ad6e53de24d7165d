//go:build linux

package faults

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// openForFlood opens a site with one portal, so that readers cannot avoid the
// flood. It returns a socket to that, and the end of a third gateway.
func (s *site) openForFlood(flags string) (*portal, *net.UDPConn, *relay.End) {
	s.install()
	s.addKey("rogue")
	s.open(plan{portals: 1, portalFlags: flags})
	p := s.portals[0]
	conn := need.Must(net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.MustParseAddrPort(p.hip))))
	s.t.Cleanup(func() { conn.Close() })
	return p, conn, relay.GatewayEnd(need.Must(relay.ReadKey("rogue.key")))
}

// flood sends as fast as it can until done, which it asks after each burst. The
// kernel drops what the portal has no time for, so only the portal can count.
func (s *site) flood(conn *net.UDPConn, next func() []byte, done func() bool) {
	const burst, maxBursts = 5000, 4000
	for range maxBursts {
		for range burst {
			_, err := conn.Write(next())
			need.NoError(s.t, err)
		}
		if done() {
			return
		}
	}
	s.t.Fatalf("the portal has not counted enough of %d datagrams", burst*maxBursts)
}

func sendJunk(s *site) {
	p, conn, rogue := s.openForFlood("")
	source := rand.NewChaCha8([32]byte{})
	random, stranger := rand.New(source), relay.GatewayEnd(relay.NewKey())
	var junk [][]byte
	for range 1000 {
		noise, i1t := make([]byte, 1+random.IntN(1400)), drafttag.New(nil).I1T()
		_, _ = source.Read(noise) // which never fails
		sealed := need.Must(rogue.Seal(nil, i1t, hip.Relay{}))
		altered := slices.Clone(sealed)
		altered[random.IntN(len(altered))] ^= 1 << random.IntN(8)
		marker := make([]byte, 4)
		junk = append(junk, noise, slices.Concat(marker, noise), slices.Concat(marker, i1t),
			sealed[:random.IntN(len(sealed))], altered, need.Must(stranger.Seal(nil, i1t, hip.Relay{})))
	}
	want := sized(50_000.0, 1_000_000)
	someJunk := func() []byte { return junk[random.IntN(len(junk))] }
	s.flood(conn, someJunk, func() bool { return p.metric("portal_refusals_total") >= want })
	figure("datagrams refused: %.0f", p.metric("portal_refusals_total"))
	s.wantUnbrokenService()
}

// abandonExchanges is a gateway with a valid key that sends only I1-Ts.
func abandonExchanges(s *site) {
	const quota = 1024
	p, conn, rogue := s.openForFlood("--gateway-quota 1024")
	var ticket atomic.Uint64
	go func() {
		buffer := make([]byte, hip.MaxDatagramSize)
		for n, err := conn.Read(buffer); err == nil; n, err = conn.Read(buffer) {
			if d := new(hip.Datagram); d.Parse(buffer[:n]) == nil {
				ticket.Store(d.Relay.Ticket)
			}
		}
	}()
	var sent uint64
	next := func() []byte {
		sent++
		claim := hip.Relay{Stream: 1, Counter: sent, Ticket: ticket.Load(), Presentation: sent, Attempt: 1}
		return need.Must(rogue.Seal(nil, drafttag.New(nil).I1T(), claim))
	}
	var most float64
	s.flood(conn, next, func() bool {
		most = max(most, p.metric("portal_pending_exchanges"))
		return p.metric("portal_refusals_total", `reason="gateway_quota"`) >= sized(20_000.0, 1_000_000)
	})
	figure("I1-Ts sent: %d; most pending exchanges: %.0f", sent, most)
	readers := float64(len(s.gateways) * len(s.gateways[0].files))
	if most > quota+readers {
		s.t.Errorf("more exchanges were pending than the quota of %d and the readers explain", quota)
	}
	need.Eventually(s.t, "the abandoned exchanges have expired", func() bool {
		return p.metric("portal_pending_exchanges") <= readers
	})
	s.wantUnbrokenService()
}
