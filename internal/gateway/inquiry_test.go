package gateway_test

import (
	"context"
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func typeOf(datagram []byte) hip.Type {
	var (
		d hip.Datagram
		p hip.Packet
	)
	if d.Parse(datagram) != nil || p.Parse(d.Packet) != nil {
		return 0
	}
	return p.Type
}

// cutAtVerdict stands before a portal. When that first sends "accepted", it calls
// cut and passes nothing more.
func cutAtVerdict(t *testing.T, portal netip.AddrPort, cut func()) netip.AddrPort {
	isCut := false
	return lossy.Proxy(t, portal, func(_ bool, datagram []byte) [][]byte {
		if !isCut && statusOf(datagram) == hip.Accepted {
			isCut = true
			cut()
		}
		if isCut {
			return nil
		}
		return [][]byte{datagram}
	})
}

// expectFromLeaving presents a tag that leaves once it has sent its I2-T.
func expectFromLeaving(t *testing.T, want hip.Status, client *gateway.Client, tag transforms.Link) {
	t.Helper()
	result, err := client.Present(t.Context(), "", site.Leaving(tag, 2))
	if _, left := errors.AsType[gateway.TagError](err); result.Verdict != want || !left {
		t.Errorf("the verdict is %v, with error %v; want %v", result.Verdict, err, want)
	}
}

func TestAnotherPortalTellsTheVerdictOfATagThatHasLeft(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		s.Doors(frontDoor)
		tags := []transforms.Link{
			s.Tags("hmac", 1)[0], s.Tags("srac", 1)[0], s.Tags("ntag424", 1)[0],
			s.Tags("openbouncer", 1, frontDoor)[0].Through(frontDoor, nil),
		}
		first, second := s.Start(portal.Config{}), s.Start(portal.Config{})
		for _, tag := range tags {
			client := s.Gateway(cutAtVerdict(t, first.HIPAddr(), func() {}), second.HIPAddr())
			expectFromLeaving(t, hip.Accepted, client, tag)
		}
		if reads := len(s.AllReads()); reads != len(tags) {
			t.Errorf("%d reads", reads)
		}
	})
}

func TestALostVerdictDoesNotOutliveTheTagsAccess(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		s.Doors(frontDoor)
		badges := s.Tags("openbouncer", 2, frontDoor)
		first, second := s.Start(portal.Config{}), s.Start(portal.Config{})
		withdrawn := need.Must(s.Store.Tag(t.Context(), badges[1].EPC))
		for i, takeAway := range []func() error{
			func() error { return s.Store.RevokeTag(t.Context(), badges[0].EPC) },
			func() error { return s.Store.Withdraw(t.Context(), uint32(frontDoor), withdrawn.ID) },
		} {
			cut := cutAtVerdict(t, first.HIPAddr(), func() {
				if err := takeAway(); err != nil {
					t.Error(err)
				}
			})
			expectFromLeaving(t, hip.Rejected, s.Gateway(cut, second.HIPAddr()), badges[i].Through(frontDoor, nil))
		}
	})
}

func TestARestartedPortalTellsTheVerdictOfATagThatHasLeft(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	committed, restarted, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	lost := false
	client := s.Gateway(lossy.Proxy(t, p.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		if statusOf(datagram) != hip.Accepted || typeOf(datagram) != hip.R2T {
			return [][]byte{datagram}
		}
		if !lost {
			lost = true
			close(committed)
			<-restarted
		}
		return nil
	}))
	go func() {
		defer close(done)
		expectFromLeaving(t, hip.Accepted, client, tag)
	}()
	<-committed
	p.Stop()
	s.Start(portal.Config{HIP: p.HIPAddr().String()})
	close(restarted)
	<-done
}

func TestAProofThatArrivesLateStillGetsItsVerdict(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, first, second := s.Tags("hmac", 1)[0], s.Start(portal.Config{}), s.Start(portal.Config{})
	// The first portal gets no I2-T until the second has said twice that it has no read.
	denials := make(chan struct{}, 100)
	slow := lossy.Proxy(t, first.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		if typeOf(datagram) == hip.I2T && len(denials) < 2 {
			return nil
		}
		return [][]byte{datagram}
	})
	watched := lossy.Proxy(t, second.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		if statusOf(datagram) == hip.Restart {
			denials <- struct{}{}
		}
		return [][]byte{datagram}
	})
	expectFromLeaving(t, hip.Accepted, s.Gateway(slow, watched), tag)
	if reads := len(s.AllReads()); reads != 1 {
		t.Errorf("%d reads", reads)
	}
}

func TestAnInquiryAcceptsNoTagThatHasNoRead(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, first, second := s.Tags("hmac", 1)[0], s.Start(portal.Config{}), s.Start(portal.Config{})
	// A stranger repeats the HIT of a read, which this gateway has made.
	hit := s.Expect(hip.Accepted, s.Gateway(first.HIPAddr()), tag)
	stranger := site.LinkFunc(func(_ context.Context, frame []byte) ([]byte, error) {
		p := hip.Packet{Type: hip.I1T, Sender: hit}
		if frame != nil {
			p.Type, p.Suites, p.FT = hip.I2T, hip.Suites{}.Append(1, nil), make([]byte, 20)
		}
		return p.AppendBinary(nil)
	})
	deafToProofs := lossy.Proxy(t, first.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		if typeOf(datagram) == hip.I2T {
			return nil
		}
		return [][]byte{datagram}
	})
	client := s.GatewayWith(gateway.Config{Key: s.Key, Timeout: 5 * time.Second}, deafToProofs, second.HIPAddr())
	expectFromLeaving(t, hip.Continue, client, stranger)
}
