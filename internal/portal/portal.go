// Package portal assembles a running portal from its parts.
package portal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/portal/shard"
	"github.com/hip-portal/hip-portal/internal/portal/web/api"
	"github.com/hip-portal/hip-portal/internal/portal/web/brand"
	"github.com/hip-portal/hip-portal/internal/portal/web/console"
	"github.com/hip-portal/hip-portal/internal/portal/web/tap"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/storage"
)

// Config is what an operator sets.
type Config struct {
	exchange.Config
	HIP     string // the UDP address
	HTTP    HTTPConfig
	Version string
	Timing  identitysolver.Timing
	// Retention is how long reads, refusals, movements and finished alarms are kept; for ever if zero.
	Retention time.Duration
	Tap       bool // serve the page that a phone opens when it taps a tag
	TTP       bool // involve a trusted third party where a transform has one
	Cores     int  // how many cores scans may use; all if zero

	Brand    brand.Settings // of the page that Tap turns on
	Delivery delivery.Config
	Shards   *shard.Client // nil unless solvers do the scans
}

// A Portal serves gateways over UDP and applications over HTTP, and does the
// background work of one database's deliveries and retention.
type Portal struct {
	store      *storage.Store
	retention  time.Duration
	sockets    []*udp.Socket
	web        *webServer
	mirror     *mirror.Mirror
	exchanges  *exchange.Server
	deliveries *delivery.Service
	gauges     *siteGauges
	log        *zap.Logger
}

// A ListenError means that an address cannot be listened on.
type ListenError struct {
	Flag string // "hip" or "http"
	Err  error
}

func (e ListenError) Error() string {
	return fmt.Sprintf("%v: choose another address with --%s", e.Err, e.Flag)
}

func (e ListenError) Unwrap() error { return e.Err }

// Listen takes the ports. The caller must then call Run, which releases them.
func Listen(ctx context.Context, store *storage.Store, cfg Config, log *zap.Logger) (_ *Portal, err error) {
	scheduler := identitysolver.NewScheduler(cmp.Or(cfg.Cores, runtime.GOMAXPROCS(0)), cfg.Timing)
	p := &Portal{store: store, retention: cfg.Retention, log: log}
	halves := catalog.NewHalves(catalog.Host{
		Scheduler: scheduler, Key: store.DeriveKey, TTP: cfg.TTP, Scatter: cfg.scatter(),
		Trusted: func() ([][]byte, error) { return p.mirror.Latest().Trusted, nil },
	})
	p.mirror, err = mirror.New(ctx, store, halves, log)
	if err != nil {
		return nil, err
	}
	metrics := newMetrics()
	p.gauges = newSiteGauges(store, p.mirror, metrics, log)
	if cfg.Shards != nil {
		cfg.Shards.Register(metrics)
	}
	p.deliveries, err = delivery.New(ctx, cfg.Delivery, store, p.mirror, metrics, log)
	if err != nil {
		return nil, err
	}

	p.sockets, err = udp.Listen(ctx, cfg.HIP)
	if err != nil {
		return nil, ListenError{"hip", err}
	}
	p.web, err = listenHTTP(ctx, cfg.HTTP, log)
	if err != nil {
		p.closeSockets()
		return nil, err
	}
	advertised := cmp.Or(cfg.HTTP.Advertise, p.web.guessURL())
	number, err := store.RegisterPortal(ctx, advertised)
	if err != nil {
		p.closeSockets()
		return nil, errors.Join(err, p.web.listener.Close())
	}

	p.exchanges = exchange.New(cfg.Config, exchange.Parts{
		Number: number, Store: store, Mirror: p.mirror, Halves: halves,
		Scheduler: scheduler, Timing: cfg.Timing, Sockets: p.sockets, Metrics: metrics, Log: log,
	})
	p.web.server.Handler = proxies(cfg.HTTP.TrustedProxies).unmask(p.frontEnds(cfg, halves, metrics, advertised))
	return p, nil
}

// frontEnds returns the handler of all HTTP: the console, which passes on to the API what is not its own.
func (p *Portal) frontEnds(cfg Config, halves catalog.Halves, metrics *prometheus.Registry, url string) http.Handler {
	parts := admin.Parts{Store: p.store, Halves: halves, Mirror: p.mirror, Exchanges: p.exchanges, URL: url}
	service := admin.NewPortal(parts, admin.APILimits)
	var tapPage http.Handler
	if cfg.Tap {
		tapPage = tap.Handler(tap.Parts{Admin: service, Brand: cfg.Brand, Log: p.log})
	}
	routes := api.New(api.Parts{
		Admin: service, Tap: tapPage,
		Metrics: metrics, Log: p.log, Version: cfg.Version, Stopping: p.web.stopping,
	})
	return console.New(console.Parts{
		Admin: admin.NewPortal(parts, admin.ConsoleLimits), Keys: p.store.DeriveKey,
		HIP: p.HIPAddr(), Log: p.log, Version: cfg.Version,
	}, routes)
}

// newMetrics returns a registry that already has the metrics of the Go runtime and of the process.
func newMetrics() *prometheus.Registry {
	metrics := prometheus.NewRegistry()
	metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return metrics
}

// HIPAddr is the first of the UDP addresses.
func (p *Portal) HIPAddr() netip.AddrPort { return p.sockets[0].Addr() }

// URL is the root of the HTTP API.
func (p *Portal) URL() string { return p.web.url }

// AwaitReady returns once tags are being served.
func (p *Portal) AwaitReady(ctx context.Context) error { return p.mirror.AwaitReady(ctx) }

// Run serves until the context ends, and then finishes what it has begun.
func (p *Portal) Run(ctx context.Context) error {
	defer p.closeSockets()
	addresses := make([]netip.AddrPort, len(p.sockets))
	for i, s := range p.sockets {
		addresses[i] = s.Addr()
	}
	p.log.Info("listening",
		zap.Stringers("hip", addresses), zap.String("http", p.URL()), zap.String("kernel", identitysolver.Kernel()))

	// The mirror outlives the servers, which consult it until they have drained.
	following, stopFollowing := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	background.Go(func() { p.mirror.Run(following) })

	servers, ctx := errgroup.WithContext(ctx)
	servers.Go(func() error { return p.exchanges.Run(ctx) })
	servers.Go(func() error { return p.web.run(ctx) })
	background.Go(func() { p.deliveries.Run(ctx) })
	background.Go(func() { p.gauges.run(ctx) })
	background.Go(func() { p.eraseRetiredKeys(ctx) })
	if p.retention > 0 {
		background.Go(func() { keepPruning(ctx, p.store, p.retention, p.log) })
	}

	err := servers.Wait()
	stopFollowing()
	background.Wait()
	p.log.Info("stopped")
	return err
}

// eraseRetiredKeys finishes a retirement of key files that has left their keys in the database's files.
func (p *Portal) eraseRetiredKeys(ctx context.Context) {
	found, err := p.store.EraseRetiredKeys(ctx)
	switch {
	case !found || ctx.Err() != nil:
		// A database that fails is reported by the mirror, and the next start looks again.
	case err != nil:
		p.log.Warn("retired key files may still open this database's files: run 'portal key-file retire' again",
			zap.Error(err))
	default:
		p.log.Info("erased the keys of retired key files")
	}
}

func (p *Portal) closeSockets() {
	for _, s := range p.sockets {
		s.Close()
	}
}
