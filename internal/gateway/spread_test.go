package gateway_test

import (
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestTagsSpreadOverThePortalsThatWork(t *testing.T) {
	t.Parallel()
	const accepted = `portal_verdicts_total{transform="hmac",verdict="accepted"}`
	s := site.New(t, testdb.SQLite(t))
	tag, first, second := s.Tags("hmac", 1)[0], s.Start(portal.Config{}), s.Start(portal.Config{})
	client := s.Gateway(first.HIPAddr(), second.HIPAddr())
	for range 10 {
		s.Expect(hip.Accepted, client, tag)
	}
	if a, b := first.Metric(accepted), second.Metric(accepted); a == 0 || b == 0 {
		t.Errorf("the portals accepted %v and %v", a, b)
	}
	first.Stop()
	for range 2 {
		s.Expect(hip.Accepted, client, tag)
	}
	first = s.Start(portal.Config{HIP: first.HIPAddr().String()})
	need.Eventually(t, "the portal that is back gets tags again", func() bool {
		s.Expect(hip.Accepted, client, tag)
		return first.Metric(accepted) > 0
	})
}

func TestTagsGoToThePortalWithTheFewestUnderWay(t *testing.T) {
	t.Parallel()
	const accepted = `portal_verdicts_total{transform="hmac",verdict="accepted"}`
	s := site.New(t, testdb.SQLite(t))
	tags, first, second := s.Tags("hmac", 2), s.Start(portal.Config{}), s.Start(portal.Config{})
	client := s.Gateway(first.HIPAddr(), second.HIPAddr())
	// Four tags come and go while the first is in the middle of its exchange.
	s.Expect(hip.Accepted, client, site.Editing(tags[0], hip.I2T, func(*hip.Packet) {
		for range 4 {
			s.Expect(hip.Accepted, client, tags[1])
		}
	}))
	if a, b := first.Metric(accepted), second.Metric(accepted); a != 1 || b != 4 {
		t.Errorf("the portals accepted %v and %v, want 1 and 4", a, b)
	}
}
