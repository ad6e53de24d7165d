package gateway

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
)

const (
	// heartbeat is the longest pause between two batches while a stay is open.
	heartbeat = 5 * time.Second
	// batchTime is how long one portal has for a batch. It also bounds how wrong the ages can be.
	batchTime = 3 * time.Second
	// batchPause follows a batch that no portal has taken.
	batchPause = time.Second
	// lastingFailures is how many batches in a row must fail before the log says so.
	lastingFailures = 3
)

var (
	errNoReceipt = errors.New("it has answered without taking the batch")
	errNoRoom    = errors.New("too many processes report tags with this gateway's key: give each a key of its own")
)

// A courier takes the changes of stays to the portals, one batch at a time. No tag waits for it.
type courier struct {
	rota
	stays    *stays
	log      *zap.Logger
	failures int // in a row
}

// reportStays starts a courier. The caller calls finish once its drivers have ended.
func (g *Gateway) reportStays(serving context.Context) (finish func()) {
	g.stays.serving, g.stays.changed = serving, make(chan struct{}, 1)
	c := &courier{rota: newRota(g.Client), stays: &g.stays, log: g.Log}
	finishCourier := startCourier(serving, func(ctx context.Context, stop <-chan struct{}) {
		c.run(ctx, stop)
		c.flush(ctx)
	})
	return func() {
		g.stays.endAll()
		finishCourier()
	}
}

// run sends until stop is closed. It sends nothing while there is no stay to tell of.
func (c *courier) run(ctx context.Context, stop <-chan struct{}) {
	for c.awaitWork(stop) {
		err := c.send(ctx)
		if ctx.Err() != nil {
			return
		}
		c.note(err)
		if err == nil {
			continue
		}
		select {
		case <-stop:
			return
		case <-time.After(batchPause):
		}
	}
}

// awaitWork returns true when a batch is due, and false once stop is closed.
func (c *courier) awaitWork(stop <-chan struct{}) bool {
	var beat <-chan time.Time
	for {
		due, open := c.stays.pending()
		if due {
			return true
		}
		if open {
			beat = time.After(heartbeat)
		}
		select {
		case <-stop:
			return false
		case <-beat:
			return true
		case <-c.stays.changed:
		}
	}
}

// flush sends what is left, and gives up at the first failure. The portals then notice the silence.
func (c *courier) flush(ctx context.Context) {
	for ctx.Err() == nil {
		if due, _ := c.stays.pending(); !due {
			return
		}
		if err := c.send(ctx); err != nil {
			return
		}
	}
}

// send offers the next batch to each portal in turn, until one settles it.
func (c *courier) send(ctx context.Context) error {
	var faults []error
	for _, at := range c.order() {
		l, batch := c.client.links[at], c.stays.next()
		receipt, err := c.sendTo(ctx, l, batch)
		switch {
		case err == nil:
			c.last = at
			c.stays.settle(batch, receipt)
			if receipt == relay.GivenUp && batch.Number == 1 {
				return errNoRoom // for another run, in the database that all portals share
			}
			return nil
		case errors.Is(err, errTooOld):
			c.noteTooOld(at)
		default:
			faults = append(faults, fmt.Errorf("the portal %s: %w", l, err))
		}
	}
	if len(faults) == 0 {
		c.stays.forgetPast() // which an upgraded portal would otherwise stream as news
		return errTooOld
	}
	return errors.Join(faults...)
}

// sendTo sends all parts of a batch at once, and returns Applied or GivenUp.
func (c *courier) sendTo(ctx context.Context, l *link, batch relay.Batch) (receipt relay.Receipt, err error) {
	ctx, cancel := context.WithTimeout(ctx, batchTime)
	defer cancel()
	type reply struct {
		receipt relay.Receipt
		err     error
	}
	parts := relay.Split(batch.Append(nil))
	replies := make(chan reply)
	for _, part := range parts {
		go func() {
			receipt, err := c.client.receiptFrom(ctx, l, relay.StaysTopic, part)
			replies <- reply{receipt, err}
		}()
	}
	// The first reply that says more than "held" decides, and ends the wait for the others.
	first := reply{relay.Held, errNoReceipt}
	for range parts {
		got := <-replies
		if first.receipt == relay.Held && got.receipt != relay.Held {
			first = got
			cancel()
		}
	}
	return first.receipt, first.err
}

// receiptFrom asks one portal a question whose answer is a receipt.
func (c *Client) receiptFrom(ctx context.Context, l *link, topic hip.Suite, question []byte) (relay.Receipt, error) {
	packet, err := questionPacket(topic, question)
	if err != nil {
		return 0, err
	}
	answer, err := c.questionAt(ctx, l, topic, packet)
	if err != nil {
		return 0, err
	}
	if len(answer) != 1 || answer[0] < byte(relay.Held) || answer[0] > byte(relay.GivenUp) {
		return 0, errNoReceipt
	}
	return relay.Receipt(answer[0]), nil
}

func (c *courier) noteTooOld(at int) {
	if c.passOver(at) {
		c.log.Info("the portal is too old to know which tags are present: upgrade it for that",
			zap.Stringer("portal", c.client.links[at]))
	}
}

// note logs when batches begin and cease to fail, and what that has cost.
func (c *courier) note(err error) {
	if dropped := c.stays.takeDropped(); dropped > 0 {
		c.log.Warn("arrivals and departures have waited too long for a portal, and are dropped",
			zap.Int("dropped", dropped))
	}
	switch {
	case errors.Is(err, errTooOld):
	case err != nil:
		c.failures++
		if c.failures == lastingFailures {
			c.log.Warn("no portal takes arrivals and departures, so they wait", zap.Error(err))
		}
	default:
		if c.failures >= lastingFailures {
			c.log.Info("a portal takes arrivals and departures again")
		}
		c.failures = 0
	}
}
