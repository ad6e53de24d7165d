package delivery

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

const (
	looksPerLease    = 15
	renewalsPerLease = 5
	releaseTime      = 2 * time.Second
)

// work delivers whenever it can get the lease, until the context ends.
func (s *Service) work(ctx context.Context, id string) {
	if id == deliveries.Capture && s.cfg.Repository == nil {
		s.log.Info("events wait for a repository that this portal does not know: " +
			"give one portal --epcis-capture-url, or run 'portal deliveries delete capture'")
		return
	}
	look := func(ctx context.Context) (deliveries.Lease, error) { return s.deliveries.Lease(ctx, id) }
	var (
		seen      deliveries.Lease
		seenSince time.Time
	)
	for ctx.Err() == nil {
		lease, err := inTurn(ctx, s, look)
		if err == nil {
			if lease != seen {
				seen = lease
				seenSince = time.Now()
			}
			holderIsDead := time.Since(seenSince) >= s.cfg.LeaseTime
			if lease.Free() || holderIsDead {
				s.hold(ctx, lease)
			}
		}
		sleep(ctx, s.cfg.LeaseTime/looksPerLease)
	}
}

// hold takes a lease, and delivers for as long as it can renew it.
func (s *Service) hold(ctx context.Context, seen deliveries.Lease) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// The holder gives up well before another portal may take over. It counts
	// from the start of a renewal, and the others from after its commit.
	validity := s.cfg.LeaseTime * 2 / 3
	expiry := time.AfterFunc(validity, stop)
	defer expiry.Stop()
	d, err := s.deliveries.TakeLease(ctx, seen)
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
	for {
		sleep(ctx, s.cfg.LeaseTime/renewalsPerLease)
		if ctx.Err() != nil {
			break
		}
		began := time.Now()
		err := s.deliveries.RenewLease(ctx, d.Lease, c.after.Load())
		if err == nil {
			expiry.Reset(validity - time.Since(began))
		} else if errors.Is(err, deliveries.ErrLeaseLost) {
			stop()
		}
	}
	delivering.Wait()

	releasing, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTime)
	defer cancel()
	// A lease that cannot be released runs out by itself.
	_ = s.deliveries.ReleaseLease(releasing, d.Lease, c.after.Load())
	c.log.Info("this portal no longer delivers")
}
