package delivery

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

const (
	batchSize = 100
	// maxSpan bounds the reads that one query looks at for a rare match.
	maxSpan        = 10_000
	firstBackOff   = 500 * time.Millisecond
	longestBackOff = time.Minute
)

// A courier works on one delivery, for one term of its lease.
type courier struct {
	*Service
	delivery            deliveries.Delivery
	log                 *zap.Logger
	delivered, failures prometheus.Counter

	// after is the cursor. Over reads that do not match it moves in memory only,
	// and the next renewal stores it.
	after atomic.Int64
	// retriedAt is the access revision at which no event was waiting to be retried.
	retriedAt int64
	backOff   time.Duration // zero unless the last attempt failed

	// lastArrived says that the repository stored the last event that was dealt with.
	lastArrived bool
	// vouchedThrough is a later read whose event the repository took during the present run
	// of refusals. Up to that read, a refusal is the event's own fault.
	vouchedThrough int64
}

func (s *Service) newCourier(d deliveries.Delivery) *courier {
	c := &courier{
		Service:     s,
		delivery:    d,
		log:         s.log.With(zap.String("delivery", d.ID)),
		delivered:   s.metrics.delivered.WithLabelValues(d.ID),
		failures:    s.metrics.failures.WithLabelValues(d.ID),
		retriedAt:   noRevision,
		lastArrived: !d.DeliveredAt.IsZero() && d.Fault == "",
	}
	c.after.Store(d.AfterRead)
	return c
}

// run delivers until the context ends or the lease is lost.
func (c *courier) run(ctx context.Context) {
	for {
		err := c.deliverAll(ctx)
		if ctx.Err() != nil || errors.Is(err, deliveries.ErrLeaseLost) {
			return
		}
		c.failures.Inc()
		c.backOff = min(max(2*c.backOff, firstBackOff), longestBackOff)
		wait := c.backOff/2 + rand.N(c.backOff/2)
		c.log.Warn("a delivery failed", zap.Error(err), zap.Duration("retry_in", wait))
		err = c.deliveries.MarkFault(ctx, c.delivery.Lease, err.Error())
		if errors.Is(err, deliveries.ErrLeaseLost) {
			return
		}
		sleep(ctx, wait)
		if ctx.Err() != nil {
			return
		}
	}
}

// deliverAll follows the reads until something fails.
func (c *courier) deliverAll(ctx context.Context) error {
	to, err := c.openReceiver(ctx)
	if err != nil {
		return err
	}
	defer to.close()
	if !c.delivery.Schedule.IsZero() {
		return c.followSchedule(ctx, to)
	}
	for {
		snapshot := c.mirror.Latest()
		// Retries and new events take turns, so that neither holds up the other.
		retrying := to.repository != nil && c.retriedAt != snapshot.Counters.Access
		if retrying {
			if err := c.retryBatch(ctx, to, snapshot.Counters.Access); err != nil {
				return err
			}
		}
		if c.after.Load() < snapshot.Reads {
			err = c.nextBatch(ctx, to, snapshot.Reads)
		} else if !retrying {
			_, err = c.mirror.After(ctx, snapshot)
		}
		if err != nil {
			return err
		}
	}
}

// nextBatch delivers the next events after the cursor.
func (c *courier) nextBatch(ctx context.Context, to receiver, latestRead int64) error {
	after := c.after.Load()
	through := min(latestRead, after+maxSpan)
	batch, err := c.find(ctx, to, after, through)
	if err != nil {
		return err
	}
	if err := c.send(ctx, to, batch); err != nil {
		return err
	}
	if len(batch) < batchSize {
		c.after.Store(through) // no other read of the span matches
	}
	return nil
}

// retryBatch sends set-aside events one by one, as each is likely to fail again.
func (c *courier) retryBatch(ctx context.Context, to receiver, revision int64) error {
	ids, err := inTurn(ctx, c.Service, func(ctx context.Context) ([]int64, error) {
		return c.deliveries.ReadsToRetry(ctx, batchSize)
	})
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := c.retry(ctx, to, id); err != nil {
			return err
		}
	}
	if len(ids) < batchSize {
		c.retriedAt = revision
	}
	return nil
}

func (c *courier) retry(ctx context.Context, to receiver, readID int64) error {
	batch, err := c.find(ctx, to, readID-1, readID)
	if err != nil {
		return err
	}
	if len(batch) == 0 {
		return c.deliveries.SetAside(ctx, c.delivery.Lease, readID, "the read is no longer stored")
	}
	return c.send(ctx, to, batch)
}

// find returns a batch of the receiver's events, from the reads with after < ID ≤ through.
func (c *courier) find(ctx context.Context, to receiver, after, through int64) ([]events.Found, error) {
	return inTurn(ctx, c.Service, func(ctx context.Context) ([]events.Found, error) {
		return events.Between(ctx, c.reads, to.query, after, through, batchSize)
	})
}

// send delivers a batch. One that is too large for a webhook goes in halves. The cursor
// moves with each part.
func (c *courier) send(ctx context.Context, to receiver, batch []events.Found) error {
	if to.repository != nil {
		return c.forward(ctx, to, batch)
	}
	if len(batch) == 0 {
		return nil
	}
	document, err := to.document(batch)
	if err != nil {
		return err
	}
	err = to.post(ctx, document)
	if _, refused := errors.AsType[*epcis.RefusedError](err); refused && len(batch) > 1 {
		half := len(batch) / 2
		if err := c.send(ctx, to, batch[:half]); err != nil {
			return err
		}
		return c.send(ctx, to, batch[half:])
	}
	if err != nil {
		return err
	}
	if to.newestFirst() {
		return c.markNewestDelivered(ctx, batch)
	}
	// Even if the database fails now, the renewal or the release of the lease can store this.
	c.after.Store(batch[len(batch)-1].ReadID)
	return c.markDelivered(ctx, batch)
}

// markDelivered records that a batch has arrived.
func (c *courier) markDelivered(ctx context.Context, batch []events.Found) error {
	c.delivered.Add(float64(len(batch)))
	c.endBackOff()
	return c.record(ctx, func(ctx context.Context) error {
		return c.deliveries.MarkDelivered(ctx, c.delivery.Lease, readIDs(batch))
	})
}

func (c *courier) endBackOff() {
	if c.backOff != 0 {
		c.backOff = 0
		c.log.Info("the delivery works again")
	}
}
