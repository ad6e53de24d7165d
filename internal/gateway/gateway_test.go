package gateway_test

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func statusOf(datagram []byte) hip.Status {
	var d hip.Datagram
	_ = d.Parse(datagram)
	return d.Relay.Status
}

// deaf returns an address that takes datagrams and answers none.
func deaf(t *testing.T) netip.AddrPort {
	conn := need.Must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { conn.Close() })
	return netip.MustParseAddrPort(conn.LocalAddr().String())
}

func TestFailover(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, first, second := s.Tags("hmac", 1)[0], s.Start(portal.Config{}), s.Start(portal.Config{})
	client := s.Gateway(deaf(t), first.HIPAddr(), second.HIPAddr())
	s.Expect(hip.Accepted, client, tag)
	first.Stop()
	s.Expect(hip.Accepted, client, tag)
	second.Stop()
	s.Start(portal.Config{HIP: first.HIPAddr().String()})
	s.Expect(hip.Accepted, client, tag)
	if reads := len(s.AllReads()); reads != 3 {
		t.Errorf("%d reads", reads)
	}
}

func TestAVerdictLostBeforeAFailoverGivesOneRead(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		tag, first, second := s.Tags("hmac", 1)[0], s.Start(portal.Config{}), s.Start(portal.Config{})
		mute := lossy.Proxy(t, first.HIPAddr(), func(_ bool, d []byte) [][]byte {
			return slices.DeleteFunc([][]byte{d}, func(d []byte) bool { return statusOf(d) == hip.Accepted })
		})
		s.Expect(hip.Accepted, s.Gateway(mute, second.HIPAddr()), tag)
		if reads := len(s.AllReads()); reads != 1 {
			t.Errorf("%d reads", reads)
		}
	})
}

func TestAPortalThatRestartsInMidExchange(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, p, frames := s.Tags("hmac", 1)[0], s.Start(portal.Config{}), 0
	link := site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
		if frames++; frames == 2 {
			p.Stop()
			p = s.Start(portal.Config{HIP: p.HIPAddr().String()})
		}
		return tag.Transceive(ctx, frame)
	})
	s.Expect(hip.Accepted, s.Gateway(p.HIPAddr()), link)
	if p.Refusals("no_exchange") == 0 || len(s.AllReads()) != 1 {
		t.Errorf("the exchange was not begun anew, or gave %d reads", len(s.AllReads()))
	}
}

func TestARecordedOrForgedVerdictAcceptsNobody(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tags, p := s.Tags("hmac", 2), s.Start(portal.Config{})
	need.NoError(t, s.Store.RevokeTag(t.Context(), tags[1].EPC))
	var recorded []byte
	client := s.Gateway(lossy.Proxy(t, p.HIPAddr(), func(toPortal bool, d []byte) [][]byte {
		switch {
		case statusOf(d) == hip.Accepted:
			recorded = d
		case !toPortal && recorded != nil:
			const statusAt = 4 + 40 + 6 + 41 // of a NOTIFY
			forged := slices.Clone(d)
			forged[statusAt] = byte(hip.Accepted)
			return [][]byte{recorded, forged, recorded[:4+72], d}
		}
		return [][]byte{d}
	}))
	s.Expect(hip.Accepted, client, tags[0])
	s.Expect(hip.Rejected, client, tags[1])
}

func TestATagsBadFramesStayAtTheGateway(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	p := s.Start(portal.Config{})
	client, i1t := s.Gateway(p.HIPAddr()), need.Hex(drafttag.TraceI1T)
	withRelay := slices.Concat(i1t, drafttag.Param(0x8000, make([]byte, 74)))
	withRelay[1] = byte(len(withRelay)/8 - 1)
	for _, frame := range [][]byte{nil, withRelay, need.Hex(drafttag.TraceI2T), make([]byte, 1<<20)} {
		badTag := site.LinkFunc(func(context.Context, []byte) ([]byte, error) { return frame, nil })
		result, err := client.Present(t.Context(), "", badTag)
		if _, ok := errors.AsType[gateway.TagError](err); !ok || result.Verdict != hip.Continue {
			t.Errorf("got %v, %v", result.Verdict, err)
		}
	}
	if n := p.Metric("portal_datagrams_total"); n != 0 {
		t.Errorf("%v datagrams reached the portal", n)
	}
}

func TestSilenceIsExplained(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	var sent atomic.Int32
	address := lossy.Proxy(t, deaf(t), func(bool, []byte) [][]byte {
		sent.Add(1)
		return nil
	})
	client := s.GatewayWith(gateway.Config{Key: s.Key, Timeout: 1500 * time.Millisecond}, address)
	result, err := client.Present(t.Context(), "", s.Tags("hmac", 1)[0])
	namesPortal := errors.Is(err, gateway.ErrNoAnswer) && strings.Contains(err.Error(), address.String())
	if result.Verdict != hip.Unavailable || !namesPortal {
		t.Errorf("got %v, %v", result.Verdict, err)
	}
	if n := sent.Load(); n > 8 {
		t.Errorf("%d transmissions show no back-off", n)
	}
}
