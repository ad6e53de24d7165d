package exchange_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestAMessageIsRedirectedToThePortalThatHoldsTheSession(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		tag := s.Tags("hmac", 1)[0]
		first, holder, other := s.Start(portal.Config{}), s.Start(portal.Config{}), s.Start(portal.Config{})
		// The first portal commits the read, but its verdict is lost.
		mute := lossy.Proxy(t, first.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
			return slices.DeleteFunc([][]byte{datagram}, func(b []byte) bool {
				var d hip.Datagram
				return d.Parse(b) == nil && d.Relay.Status == hip.Accepted
			})
		})
		send, _ := holdAtReader(t, s, other, s.Gateway(mute, holder.HIPAddr()), tag)
		wantAnswer(t, send("00"), "200 data")

		other.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
		wantAnswer(t, send("00"), "307 "+holder.URL())
	})
}

func TestAPortalStopsServingADatabaseThatHasLostTags(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.Postgres(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	testdb.Exec(t, s.Config.URL, `UPDATE counters SET value = 0 WHERE name = 'tags'`)
	need.Eventually(t, "the portal is not ready", func() bool { return p.Call("", "GET", "/readyz", "").Status == 503 })
	wantAnswer(t, "503 "+p.Call("", "GET", "/readyz", "").Body, "503 restart it")
	s.Expect(hip.Unavailable, s.Gateway(p.HIPAddr()), tag)
}

// A portal of the first release follows the counter, and cannot move it past others' reads.
func TestAPortalThatStopsLeavesItsReadsSettled(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.Postgres(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	s.Expect(hip.Accepted, s.Gateway(p.HIPAddr()), tag)
	p.Stop()
	if settled := need.Must((*store.DB)(s.Store).Counters(t.Context())).Reads; settled != 1 {
		t.Errorf("the reads are settled up to %d, want 1", settled)
	}
}
