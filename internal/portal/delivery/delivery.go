// Package delivery sends EPCIS events to webhooks and to a repository.
//
// The reads are the queue: a delivery is a cursor on their IDs, which moves once
// the receiver has confirmed. So events arrive at least once, and a receiver that
// is down costs one batch of memory. Every portal runs a worker for each
// delivery, and the one that holds its lease does the work.
package delivery

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	defaultLeaseTime = 15 * time.Second
	databaseTime     = 15 * time.Second
	refreshInterval  = time.Second
	// maxQueries keeps database connections free for commits.
	maxQueries = 2
)

// Config says what is delivered, and where.
type Config struct {
	// Repository gets all events, unless it is nil.
	Repository *epcis.Repository
	// LeaseTime is how long a dead portal keeps its deliveries, or zero for the
	// default. It must be the same for all portals.
	LeaseTime time.Duration
}

// A Service runs the deliveries of one portal.
type Service struct {
	cfg     Config
	store   *storage.Store
	mirror  *mirror.Mirror
	log     *zap.Logger
	metrics metrics
	queries *semaphore.Weighted
}

// New enters the repository, if there is one, in the database.
func New(ctx context.Context, cfg Config, store *storage.Store, m *mirror.Mirror, registry prometheus.Registerer, log *zap.Logger) (*Service, error) {
	cfg.LeaseTime = cmp.Or(cfg.LeaseTime, defaultLeaseTime)
	if cfg.Repository != nil {
		if err := store.StartCapture(ctx, cfg.Repository.String()); err != nil {
			return nil, fmt.Errorf("start to forward events: %w", err)
		}
	}
	return &Service{cfg, store, m, log, newMetrics(registry), semaphore.NewWeighted(maxQueries)}, nil
}

// Run keeps a worker for each delivery until the context ends.
func (s *Service) Run(ctx context.Context) {
	var (
		workers   sync.WaitGroup
		running   = map[string]context.CancelFunc{}
		revision  = int64(-1)
		refreshed time.Time
	)
	defer workers.Wait()
	for snapshot, err := s.mirror.Latest(), error(nil); err == nil; snapshot, err = s.mirror.After(ctx, snapshot) {
		gaugesAreOld := len(running) > 0 && time.Since(refreshed) >= refreshInterval
		if snapshot.Err != nil || snapshot.Revisions.Access == revision && !gaugesAreOld {
			continue
		}
		deliveries, err := ask(ctx, s, s.store.Deliveries)
		if err != nil {
			continue // the mirror reports on the database
		}
		revision, refreshed = snapshot.Revisions.Access, time.Now()
		kept := map[string]context.CancelFunc{}
		for _, d := range deliveries {
			s.metrics.show(d)
			if kept[d.ID] = running[d.ID]; kept[d.ID] == nil {
				working, stop := context.WithCancel(ctx)
				kept[d.ID] = stop
				workers.Go(func() { s.work(working, d.ID) })
			}
		}
		for id, stop := range running {
			if kept[id] == nil {
				stop()
				s.metrics.forget(id)
			}
		}
		running = kept
	}
}

// ask runs a query when it is its turn.
func ask[T any](ctx context.Context, s *Service, query func(context.Context) (T, error)) (result T, err error) {
	if err := s.queries.Acquire(ctx, 1); err != nil {
		return result, err
	}
	defer s.queries.Release(1)
	ctx, cancel := context.WithTimeout(ctx, databaseTime)
	defer cancel()
	return query(ctx)
}

// pause reports whether the context has lasted that long.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
