// Package portal assembles a running portal from its parts.
package portal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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
	"github.com/hip-portal/hip-portal/internal/portal/web/console"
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
	// Retention is how long reads are kept; for ever if zero.
	Retention time.Duration
	Tap       bool
	TTP       bool
	Cores     int // for scans; all if zero

	Delivery delivery.Config
	Shards   *shard.Client // nil unless solvers do the scans
}

// A Daemon is a portal that has its ports.
type Daemon struct {
	store     *storage.Store
	retention time.Duration
	sockets   []*udp.Socket
	web       *webServer
	mirror    *mirror.Mirror
	portal    *exchange.Server
	log       *zap.Logger

	deliveries *delivery.Service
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
func Listen(ctx context.Context, store *storage.Store, cfg Config, log *zap.Logger) (_ *Daemon, err error) {
	scheduler := identitysolver.NewScheduler(cmp.Or(cfg.Cores, runtime.GOMAXPROCS(0)), cfg.Timing)
	d := &Daemon{store: store, retention: cfg.Retention, log: log}
	halves := catalog.NewHalves(catalog.Host{
		Scheduler: scheduler, Key: store.DeriveKey, TTP: cfg.TTP, Scatter: cfg.scatter(),
		Trusted: func() ([][]byte, error) { return d.mirror.Latest().Trusted, nil },
	})
	if d.mirror, err = mirror.New(ctx, store, halves, log); err != nil {
		return nil, err
	}
	metrics := prometheus.NewRegistry()
	if d.deliveries, err = delivery.New(ctx, cfg.Delivery, store, d.mirror, metrics, log); err != nil {
		return nil, err
	}
	if d.sockets, err = udp.Listen(ctx, cfg.HIP); err != nil {
		return nil, ListenError{"hip", err}
	}
	if d.web, err = listenHTTP(ctx, cfg.HTTP, log); err != nil {
		d.closeSockets()
		return nil, err
	}
	advertised := cmp.Or(cfg.HTTP.Advertise, d.web.guessURL())
	number, err := store.RegisterPortal(ctx, advertised)
	if err != nil {
		d.closeSockets()
		return nil, errors.Join(err, d.web.listener.Close())
	}
	metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if cfg.Shards != nil {
		cfg.Shards.Register(metrics)
	}
	d.portal = exchange.New(cfg.Config, exchange.Parts{
		Number: number, Store: store, Mirror: d.mirror, Halves: halves,
		Scheduler: scheduler, Timing: cfg.Timing, Sockets: d.sockets, Metrics: metrics, Log: log,
	})
	d.web.server.Handler = api.New(api.Parts{
		Fleet: admin.Fleet{Store: store, Halves: halves}, Mirror: d.mirror, Portal: d.portal,
		Metrics: metrics, Log: log, Version: cfg.Version, URL: advertised, Tap: cfg.Tap, Stopping: d.web.stopping,
	})
	d.web.server.Handler = console.New(console.Parts{
		Fleet: admin.Fleet{Store: store, Halves: halves}, Mirror: d.mirror, Portal: d.portal, HIP: d.HIPAddr(), Log: log, Version: cfg.Version,
	}, d.web.server.Handler)
	return d, nil
}

// HIPAddr is the first of the UDP addresses.
func (d *Daemon) HIPAddr() netip.AddrPort { return d.sockets[0].Addr() }

// URL is the root of the HTTP API.
func (d *Daemon) URL() string { return d.web.url }

// AwaitReady returns once tags are being served.
func (d *Daemon) AwaitReady(ctx context.Context) (err error) {
	for s := d.mirror.Latest(); err == nil && !d.mirror.Ready(); {
		s, err = d.mirror.After(ctx, s)
	}
	return err
}

// Run serves until the context ends, and then finishes what it has begun.
func (d *Daemon) Run(ctx context.Context) error {
	defer d.closeSockets()
	addresses := make([]netip.AddrPort, len(d.sockets))
	for i, s := range d.sockets {
		addresses[i] = s.Addr()
	}
	d.log.Info("listening", zap.Stringers("hip", addresses), zap.String("http", d.URL()), zap.String("kernel", identitysolver.Kernel()))

	// The mirror outlives the servers, which consult it until they have drained.
	following, stopFollowing := context.WithCancel(context.WithoutCancel(ctx))
	var follower sync.WaitGroup
	follower.Go(func() { d.mirror.Run(following) })
	servers, ctx := errgroup.WithContext(ctx)
	servers.Go(func() error { return d.portal.Run(ctx) })
	servers.Go(func() error { return d.web.run(ctx) })
	follower.Go(func() { d.deliveries.Run(ctx) })
	follower.Go(func() { d.eraseRetiredKeys(ctx) })
	if d.retention > 0 {
		follower.Go(func() { keepPruning(ctx, d.store, d.retention, d.log) })
	}
	err := servers.Wait()
	stopFollowing()
	follower.Wait()
	d.log.Info("stopped")
	return err
}

// eraseRetiredKeys finishes a retirement of key files that has left their keys in the database's files.
func (d *Daemon) eraseRetiredKeys(ctx context.Context) {
	found, err := d.store.EraseRetiredKeys(ctx)
	switch {
	case !found || ctx.Err() != nil:
		// A database that fails is reported by the mirror, and the next start looks again.
	case err != nil:
		d.log.Warn("retired key files may still open this database's files: run 'portal key-file retire' again",
			zap.Error(err))
	default:
		d.log.Info("erased the keys of retired key files")
	}
}

func (d *Daemon) closeSockets() {
	for _, s := range d.sockets {
		s.Close()
	}
}
