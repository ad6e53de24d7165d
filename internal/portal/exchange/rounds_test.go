package exchange_test

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/transforms"
)

// countdown is a transform whose F-T is the number of rounds still to come.
type countdown struct {
	transforms.Portal
	steps  atomic.Int32
	onStep func()
	door   transforms.DoorID // that it names, without asking for its rules
}

func (c *countdown) Solve(_ context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	c.steps.Add(1)
	c.onStep()
	r2t := x.R2T()
	result := transforms.Result{R2T: need.Must(r2t.AppendBinary(nil)), Next: c.Solve}
	if i2t.FT[0] == 0 {
		result = transforms.Result{R2T: result.R2T, TagID: 1, Door: c.door}
	}
	return result, nil
}

func countingTag(rounds byte) transforms.Link {
	p := hip.Packet{Type: hip.I1T, Sender: hip.NewHIT(), Suites: hip.Suites{}.Append(1, nil)}
	return site.LinkFunc(func(_ context.Context, frame []byte) ([]byte, error) {
		if frame != nil {
			rounds--
			p.Type, p.FT = hip.I2T, []byte{rounds}
		}
		return p.AppendBinary(nil)
	})
}

// serve runs a portal with c in place of hmac, until ctx ends.
func serve(ctx context.Context, t *testing.T, s *site.Site, c *countdown) netip.AddrPort {
	s.Tags("hmac", 1)
	halves := catalog.NewHalves(catalog.Host{Key: s.Store.DeriveKey})
	halves[0].HasDoors = c.door.Valid()
	c.Portal, halves[0].Portal = halves[0].Portal, c
	m := need.Must(mirror.New(ctx, s.Store, halves, zap.NewNop()))
	sockets := need.Must(udp.Listen(ctx, "127.0.0.1:0"))
	server := exchange.New(exchange.Config{}, exchange.Parts{
		Scheduler: identitysolver.NewScheduler(1, identitysolver.Fast),
		Store:     s.Store,
		Mirror:    m,
		Halves:    halves,
		Sockets:   sockets,
		Metrics:   prometheus.NewRegistry(),
		Log:       zap.NewNop(),
	})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() { m.Run(ctx) })
	running.Go(func() {
		defer sockets[0].Close()
		if err := server.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	need.Eventually(t, "the portal is ready", m.Ready)
	return sockets[0].Addr()
}

func TestEachOfSeveralRoundsIsSolvedOnce(t *testing.T) {
	t.Parallel()
	s, c := site.New(t, testdb.SQLite(t)), &countdown{onStep: func() {}}
	client := s.Gateway(lossy.Proxy(t, serve(t.Context(), t, s, c), lossy.Random(3, 0.2)))
	s.Expect(hip.Accepted, client, countingTag(8))
	if steps := c.steps.Load(); steps != 8 || len(s.AllReads()) != 1 {
		t.Errorf("%d steps and %d reads", steps, len(s.AllReads()))
	}
	s.Expect(hip.Rejected, client, countingTag(9))
}

func TestADoorsRulesHoldForATransformThatNeverAsksForThem(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	guard := s.NewGateway("guard")
	need.Must(s.AddDoor(t.Context(), vault, admin.DoorSettings{Gateways: &[]string{"guard"}}))
	s.Tags("openbouncer", 1, vault) // so that tag number 1 has a key for the door
	address := serve(t.Context(), t, s, &countdown{onStep: func() {}, door: vault})
	s.Expect(hip.Rejected, s.Gateway(address), countingTag(1))
	s.Expect(hip.Accepted, s.GatewayWith(gateway.Config{Key: guard, Timeout: need.Patience}, address), countingTag(1))
}

func TestAStoppingPortalAnswersWhatItHasTaken(t *testing.T) {
	t.Parallel()
	ctx, stop := context.WithCancel(t.Context())
	s := site.New(t, testdb.SQLite(t))
	s.Expect(hip.Accepted, s.Gateway(serve(ctx, t, s, &countdown{onStep: stop})), countingTag(1))
	if len(s.AllReads()) != 1 {
		t.Error("the read was not committed")
	}
}
