package exchange_test

import (
	"errors"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestChangesReachARunningPortal(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), site.New(t, cfg)
		p := s.Start(allowPlain) // which must not rescue a bad key
		tags := s.Tags("hmac", 2)
		p.AwaitTags(2)
		key := s.NewGateway("late")
		client := s.GatewayWith(gateway.Config{Key: key}, p.HIPAddr())
		s.Expect(hip.Accepted, client, tags[0])

		need.NoError(t, s.Store.RevokeTag(ctx, tags[0].EPC))
		s.Expect(hip.Rejected, client, tags[0])

		ignored := func(key relay.Key, reason string) {
			t.Helper()
			impatient := s.GatewayWith(gateway.Config{Key: key, Timeout: 50 * time.Millisecond}, p.HIPAddr())
			before := p.Refusals(reason)
			need.Eventually(t, "the key is refused with "+reason, func() bool {
				_, err := impatient.Present(ctx, "", tags[0])
				return errors.Is(err, gateway.ErrNoAnswer) && p.Refusals(reason) > before
			})
		}
		ignored(relay.NewKey(), "unknown_gateway")

		second := need.Must(s.RotateGateway(ctx, "late", time.Hour))
		s.Expect(hip.Accepted, s.GatewayWith(gateway.Config{Key: second}, p.HIPAddr()), tags[1])
		s.Expect(hip.Accepted, client, tags[1])
		third := need.Must(s.RotateGateway(ctx, "late", 0))
		ignored(second, "revoked_gateway")
		need.NoError(t, s.Store.RevokeGateway(ctx, "late"))
		ignored(third, "revoked_gateway")
	})
}

func TestRecordedRequestsAreUseless(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	var (
		mu       sync.Mutex
		recorded [][]byte
	)
	s.Expect(hip.Accepted, s.Gateway(lossy.Proxy(t, p.HIPAddr(), func(toPortal bool, d []byte) [][]byte {
		mu.Lock()
		defer mu.Unlock()
		if toPortal {
			recorded = append(recorded, d)
		}
		return [][]byte{d}
	})), tag)

	mu.Lock()
	defer mu.Unlock()
	for target, reason := range map[*site.Portal]string{p: "replayed_relay", s.Start(portal.Config{}): "stale_relay"} {
		peer := drafttag.Dial(t, target.HIPAddr())
		for _, d := range recorded {
			peer.SendRaw(d)
		}
		target.AwaitRefusal(reason)
		peer.SendRaw(with(recorded[1], 20, ^recorded[1][20]))
		target.AwaitRefusal("bad_relay")
		if pending := target.Metric("portal_pending_exchanges"); pending != 0 || len(s.AllReads()) != 1 {
			t.Errorf("the recording left %v exchanges pending, and %d reads", pending, len(s.AllReads()))
		}
	}
}

func TestAGatewayOverItsQuotaHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, other := s.Tags("hmac", 1)[0], s.NewGateway("other")
	p := s.Start(portal.Config{Config: exchange.Config{GatewayQuota: 2}})
	client := s.Gateway(p.HIPAddr())
	need.Eventually(t, "the gateway is told that the portal is busy", func() bool {
		result, _ := client.Present(t.Context(), "", site.Leaving(tag, 1))
		return result.Verdict == hip.Busy
	})
	p.AwaitRefusal("gateway_quota")
	s.Expect(hip.Accepted, s.GatewayWith(gateway.Config{Key: other}, p.HIPAddr()), tag)
}

func TestAHostileReaderNameSpoilsNoCommit(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		tag := s.Tags("hmac", 1)[0]
		client := s.Gateway(s.Start(portal.Config{}).HIPAddr())
		need.Must(client.Present(t.Context(), "a\x00\x1b"+strings.Repeat("ü", 100), tag))
		if got, want := s.AllReads()[0].Reader, "a\ufffd\ufffd"+strings.Repeat("ü", 62); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestNothingIsAcceptedWithoutTheDatabase(t *testing.T) {
	t.Parallel()
	cfg := testdb.Postgres(t)
	s := site.New(t, cfg)
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	client := s.Gateway(p.HIPAddr())

	testdb.Exec(t, cfg.URL, `ALTER TABLE reads ADD CONSTRAINT refuse CHECK (false)`)
	s.Expect(hip.Unavailable, client, tag)
	p.AwaitRefusal("failure")
	testdb.Exec(t, cfg.URL, `ALTER TABLE reads DROP CONSTRAINT refuse`)

	server := need.Must(url.Parse(cfg.URL))
	name := server.Path[1:]
	server.Path = "/postgres"
	ready := func() bool { return p.Call("", "GET", "/readyz", "").Status == 200 }
	testdb.Exec(t, server.String(), `ALTER DATABASE `+name+` ALLOW_CONNECTIONS false`)
	testdb.Exec(t, server.String(), `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '`+name+`'`)
	need.Eventually(t, "the portal is not ready", func() bool { return !ready() })
	s.Expect(hip.Unavailable, client, tag)
	p.AwaitRefusal("not_ready")
	if p.Metric(`portal_verdicts_total{transform="none",verdict="unavailable"}`) == 0 {
		t.Error("the verdict on an I1-T is not counted")
	}

	testdb.Exec(t, server.String(), `ALTER DATABASE `+name+` ALLOW_CONNECTIONS true`)
	need.Eventually(t, "the portal accepts again", func() bool {
		result, _ := client.Present(t.Context(), "", tag)
		return result.Verdict == hip.Accepted
	})
	if !ready() {
		t.Error("the portal serves, and says that it is not ready")
	}
}
