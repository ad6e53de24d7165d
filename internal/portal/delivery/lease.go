package delivery

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/storage"
)

const (
	looksPerLease    = 15
	renewalsPerLease = 5
	releaseTime      = 2 * time.Second
)

// work delivers whenever it can get the lease, until the context ends.
func (s *Service) work(ctx context.Context, id string) {
	if id == storage.CaptureDelivery && s.cfg.Repository == nil {
		s.log.Info("events wait for a repository that this portal does not know: give one portal --epcis-capture-url, or run 'portal deliveries delete capture'")
		return
	}
	var (
		seen  storage.Lease
		since time.Time
	)
	for ok := true; ok; ok = pause(ctx, s.cfg.LeaseTime/looksPerLease) {
		lease, err := ask(ctx, s, func(ctx context.Context) (storage.Lease, error) { return s.store.Lease(ctx, id) })
		if err != nil {
			continue
		}
		if lease != seen {
			seen, since = lease, time.Now()
		}
		if lease.Free() || time.Since(since) >= s.cfg.LeaseTime {
			s.hold(ctx, lease)
		}
	}
}

// hold takes a lease, and delivers for as long as it can renew it.
func (s *Service) hold(ctx context.Context, seen storage.Lease) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// The holder gives up well before another portal may take over. It counts
	// from the start of a renewal, and the others from after its commit.
	validity := s.cfg.LeaseTime * 2 / 3
	expiry := time.AfterFunc(validity, stop)
	defer expiry.Stop()
	d, err := s.store.TakeLease(ctx, seen)
	if err != nil {
		return
	}
	c := s.newCourier(d)
	c.log.Info("this portal delivers", zap.Int64("after_read", d.AfterRead))

	var delivering sync.WaitGroup
	delivering.Go(func() {
		defer stop()
		c.run(ctx)
	})
	for pause(ctx, s.cfg.LeaseTime/renewalsPerLease) {
		began := time.Now()
		if err := s.store.RenewLease(ctx, d.Lease, c.after.Load()); err == nil {
			expiry.Reset(validity - time.Since(began))
		} else if errors.Is(err, storage.ErrLeaseLost) {
			stop()
		}
	}
	delivering.Wait()

	releasing, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTime)
	defer cancel()
	_ = s.store.ReleaseLease(releasing, d.Lease, c.after.Load()) // or else it runs out
	c.log.Info("this portal no longer delivers")
}
