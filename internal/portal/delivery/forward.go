package delivery

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/events"
)

// forward takes a batch to the repository, until each event is delivered or set aside.
// A parcel that is refused goes again in smaller ones, until the events at fault stand alone.
func (c *courier) forward(ctx context.Context, to receiver, batch []events.Found) error {
	for len(batch) > 0 {
		p, err := c.nextParcel(ctx, batch)
		if err != nil {
			return err
		}
		verdict := c.attempt(ctx, to, p)
		refusal, refused := errors.AsType[*epcis.RefusedError](verdict)
		switch {
		case p.Arrived:
			c.lastArrived, c.vouchedThrough = true, 0
			err = c.markDelivered(ctx, p.events)
		case refused && len(p.events) > 1:
			continue
		case refused && !refusal.TooLarge:
			err = c.setAsideIfAtFault(ctx, to, p.events[0], refusal)
		case p.isSpent():
			err = c.setAsideUnconfirmed(ctx, p)
		default:
			err = verdict
		}
		if err != nil {
			return err
		}
		c.after.Store(max(c.after.Load(), p.events[len(p.events)-1].ReadID))
		if doubt, ok := errors.AsType[*epcis.UnconfirmedError](verdict); ok && doubt.Intercepted {
			return verdict // the pause keeps a login page from swallowing the backlog at full speed
		}
		batch = batch[len(p.events):]
	}
	return nil
}

func (c *courier) setAsideUnconfirmed(ctx context.Context, p *parcel) error {
	c.failures.Inc()
	c.log.Warn("the repository has not confirmed events, which are set aside: see 'portal deliveries refused'",
		zap.Int64("first_read", p.events[0].ReadID), zap.Int("events", len(p.events)), zap.String("reason", p.Reason))
	return c.record(ctx, func(ctx context.Context) error {
		return c.deliveries.SetAsideUnconfirmed(ctx, c.delivery.Lease, readIDs(p.events), p.Reason)
	})
}

// setAsideIfAtFault deals with an event that was refused alone. If the repository seems
// to refuse everything, that is a fault of the delivery instead.
func (c *courier) setAsideIfAtFault(
	ctx context.Context, to receiver, found events.Found, refusal *epcis.RefusedError,
) error {
	isRetry := found.ReadID <= c.after.Load()
	if !isRetry && found.ReadID > c.vouchedThrough && !names(refusal.Reason, found.Event) {
		takesOthers, err := c.takesOthers(ctx, to, found.ReadID)
		if err != nil {
			return err
		}
		if !takesOthers {
			return fmt.Errorf("every document is refused, so no event is blamed: %w", refusal)
		}
	}
	c.lastArrived = false
	c.log.Warn("the repository refused an event, which is set aside: see 'portal deliveries refused'",
		zap.Int64("read", found.ReadID), zap.Error(refusal))
	return c.record(ctx, func(ctx context.Context) error {
		return c.deliveries.SetAside(ctx, c.delivery.Lease, found.ReadID, refusal.Reason)
	})
}

func names(reason string, e epcis.Event) bool {
	return strings.Contains(reason, e.ID) || strings.Contains(reason, e.EPCs[0])
}

// takesOthers finds out whether the repository still takes other events than that of a
// read, by sending it later ones. If none is left to send, it goes by the event before.
func (c *courier) takesOthers(ctx context.Context, to receiver, readID int64) (bool, error) {
	witnesses, err := c.witnesses(ctx, to, readID)
	if err != nil {
		return false, err
	}
	takes := c.lastArrived || len(witnesses) > 0
	for _, witness := range witnesses {
		p, err := c.nextParcel(ctx, []events.Found{witness})
		if err != nil {
			return false, err
		}
		if p.Arrived {
			continue // that was before this refusal, and the repository may have broken since
		}
		verdict := c.attempt(ctx, to, p)
		if p.Arrived {
			c.vouchedThrough = witness.ReadID
			return true, c.save(ctx, p)
		}
		if _, refused := errors.AsType[*epcis.RefusedError](verdict); verdict != nil && !refused {
			return false, verdict
		}
		takes = false
	}
	return takes, nil
}

// witnesses returns the 1st, 2nd, 4th and so on of the batch that follows a read, and then
// the newest event. Those few get past a long run of bad events.
func (c *courier) witnesses(ctx context.Context, to receiver, readID int64) ([]events.Found, error) {
	newest := c.mirror.Latest().Reads
	later, err := c.find(ctx, to, readID, newest)
	if err != nil || len(later) == 0 {
		return nil, err
	}
	var witnesses []events.Found
	for n := 1; n <= len(later); n *= 2 {
		witnesses = append(witnesses, later[n-1])
	}
	if witnesses[len(witnesses)-1].ReadID == newest {
		return witnesses, nil
	}
	last, err := c.find(ctx, to, newest-1, newest)
	return append(witnesses, last...), err
}
