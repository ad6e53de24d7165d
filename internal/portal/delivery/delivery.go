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
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	defaultLeaseTime = 15 * time.Second
	databaseTime     = 15 * time.Second
	// maxQueries keeps database connections free for commits.
	maxQueries = 2
	// noRevision differs from every revision that a database can have.
	noRevision = -1
)

// Config says what is delivered, and where.
type Config struct {
	// Repository gets all events, unless it is nil.
	Repository *epcis.Repository
	// DigitalLinks gives the repository EPCs as GS1 Digital Links, in place of URNs.
	DigitalLinks bool
	// LeaseTime is how long a dead portal keeps its deliveries, or zero for the
	// default. It must be the same for all portals.
	LeaseTime time.Duration
}

// A Service runs the deliveries of one portal.
type Service struct {
	cfg        Config
	reads      *storage.Store
	deliveries deliveries.Store
	mirror     *mirror.Mirror
	log        *zap.Logger
	metrics    metrics
	// querySlots is shared by all deliveries, and has room for maxQueries.
	querySlots *semaphore.Weighted
}

// New returns a service that is ready to run. If there is a repository, it adds the
// delivery to it to the database.
func New(
	ctx context.Context, cfg Config, s *storage.Store, m *mirror.Mirror,
	registry prometheus.Registerer, log *zap.Logger,
) (*Service, error) {
	cfg.LeaseTime = cmp.Or(cfg.LeaseTime, defaultLeaseTime)
	stored := deliveries.New((*store.DB)(s))
	if cfg.Repository != nil {
		if err := stored.StartCapture(ctx, cfg.Repository.String()); err != nil {
			return nil, fmt.Errorf("start to forward events: %w", err)
		}
	}
	return &Service{
		cfg:        cfg,
		reads:      s,
		deliveries: stored,
		mirror:     m,
		log:        log,
		metrics:    newMetrics(registry),
		querySlots: semaphore.NewWeighted(maxQueries),
	}, nil
}

// Run keeps a worker for each delivery until the context ends.
func (s *Service) Run(ctx context.Context) {
	all := workers{service: s, revision: noRevision}
	defer all.running.Wait()
	snapshot := s.mirror.Latest()
	for {
		if all.needUpdate(snapshot) {
			all.update(ctx, snapshot.Counters.Access)
		}
		next, err := s.mirror.After(ctx, snapshot)
		if err != nil {
			return
		}
		snapshot = next
	}
}

// inTurn runs a query once a slot is free, and gives it databaseTime.
func inTurn[T any](ctx context.Context, s *Service, query func(context.Context) (T, error)) (result T, err error) {
	if err := s.querySlots.Acquire(ctx, 1); err != nil {
		return result, err
	}
	defer s.querySlots.Release(1)
	ctx, cancel := context.WithTimeout(ctx, databaseTime)
	defer cancel()
	return query(ctx)
}

// sleep waits for d, or until the context ends.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
