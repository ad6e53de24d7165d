//go:build linux

package faults

import (
	"net/http"
	"time"
)

// outageTime is how long a fault lasts. In the full form it outlasts the time-outs of
// portal and database.
func outageTime() time.Duration { return sized(time.Second, 20*time.Second) }

// sitOutOutage waits until the portals have noticed that they cannot commit, and
// then checks that they keep saying so.
func (s *site) sitOutOutage(length time.Duration) {
	s.t.Helper()
	began := time.Now()
	s.awaitReadiness(http.StatusServiceUnavailable)
	figure("not ready after %v", time.Since(began).Round(10*time.Millisecond))
	s.await(unavailable)
	noticed := time.Now()
	hold(length, func() {
		s.wantNo(accepted, noticed)
		for _, p := range s.portals {
			p.expect(http.StatusServiceUnavailable, http.MethodGet, "/readyz", "")
			p.expect(http.StatusOK, http.MethodGet, "/healthz", "")
		}
	})
}

// awaitRecovery is called when a fault has ended.
func (s *site) awaitRecovery() {
	s.t.Helper()
	figure("served again after %v", s.awaitService())
}

// prepareChanges returns two steps. The first adds a gateway and a tag, and
// revokes a tag. The second checks that every portal has learnt of that.
func (s *site) prepareChanges() (change, check func()) {
	lost := s.enroll("hmac", 1, "lost.csv")
	change = func() {
		s.addKey("late")
		s.enroll("hmac", 1, "new.csv")
		s.admin("tags revoke " + lost)
	}
	check = func() {
		s.awaitTags()
		for _, p := range s.portals {
			p.wantVerdict(accepted, "late", "new.csv")
			p.wantVerdict(rejected, "late", "lost.csv")
		}
	}
	return change, check
}
