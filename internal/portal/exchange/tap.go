package exchange

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/transforms"
)

// tapGateway stands in the reads that phones bring. No gateway can have this name.
const tapGateway = "(tap)"

// Tap judges the query of a URL that a phone has got from a tag, and records the
// read. If it rejects the tag, used says that the URL is genuine and old.
func (s *Server) Tap(ctx context.Context, from netip.AddrPort, query string) (verdict hip.Status, used bool) {
	started := time.Now()
	r := &request{route: udp.Route{Remote: from}, gateway: tapGateway, hit: hip.NewHIT()}
	if !s.mirror.Ready() || !s.tapLock.TryRLock() {
		s.monitor.refused(r, errNotReady)
		s.monitor.decidedAtOnce(hip.Unavailable)
		return hip.Unavailable, false
	}
	defer s.tapLock.RUnlock()
	half := s.halves[slices.IndexFunc(s.halves, func(h catalog.Half) bool { return h.NDEF })]
	x := &exchangeState{
		Exchange:  transforms.Exchange{Gateway: r.gateway, HIT: r.hit, Site: site{server: s, gateway: r.gateway}},
		transform: half.Transform,
		next:      half.Solve,
	}
	a, err := s.judge(ctx, r, x, &hip.Packet{Type: hip.I2T, FT: []byte(query)}, started)
	return a.status, errors.Is(err, transforms.ErrReplayed)
}
