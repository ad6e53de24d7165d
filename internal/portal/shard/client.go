package shard

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/storage"
)

var errDisconnected = errors.New("there is no connection to NATS")

// A Client is a portal's way to the solvers. It is safe for concurrent use.
type Client struct {
	bus     *bus
	store   *storage.Store
	name    scanID // the portal's name, with the serial number zero
	serial  atomic.Uint64
	waiting sync.Map // of scanID to chan *answer
	retries prometheus.Counter

	stopChecking context.CancelFunc
	checking     sync.WaitGroup
}

// NewClient does not wait for NATS to be up. The caller must call Close.
func NewClient(cfg NATS, store *storage.Store, log *zap.Logger) (*Client, error) {
	b, err := newBus(cfg, "portal serve", store, log)
	if err != nil {
		return nil, err
	}
	c := &Client{bus: b, store: store}
	c.retries = prometheus.NewCounter(prometheus.CounterOpts{
		Name: "portal_shard_retries_total",
		Help: "Requests repeated to a shard that was silent or behind.",
	})
	rand.Read(c.name[:portalNameSize])
	answers, err := receive(b, answerTopic(c.name), "", parseAnswer, c.deliver)
	if err != nil {
		b.conn.Close()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	c.stopChecking = cancel
	probes := []probe{{scanTopic, requestProbe.encode()}}
	c.checking.Go(func() { b.keepChecking(ctx, []*listener{answers}, probes) })
	return c, nil
}

// Close ends the connection.
func (c *Client) Close() {
	c.stopChecking()
	c.checking.Wait()
	c.bus.conn.Close()
}

// Register adds the client's metrics.
func (c *Client) Register(metrics prometheus.Registerer) {
	c.bus.register(metrics)
	metrics.MustRegister(c.retries)
}

// deliver passes an answer to the scan that waits for it, if one still does.
func (c *Client) deliver(a answer) {
	if waiting, ok := c.waiting.Load(a.id); ok {
		select {
		case waiting.(chan *answer) <- &a:
		default: // as if the network had lost it
		}
	}
}

// Solve has the shards find the tag that satisfies an equation, and checks their
// match against the database. It returns identitysolver.ErrNoMatch only when every
// shard has scanned all the tags that were enrolled before the call.
func (c *Client) Solve(
	ctx context.Context, timing identitysolver.Timing, gateway string, eq identitysolver.Equation,
) (identitysolver.Candidate, error) {
	if err := c.bus.unusable(); err != nil {
		return identitysolver.Candidate{}, err
	}
	r := request{id: c.name, timing: timing, equation: eq, gateway: gateway}
	binary.BigEndian.PutUint64(r.id[portalNameSize:], c.serial.Add(1))
	claim, err := c.scatter(ctx, r)
	if errors.Is(err, errNoSolver) {
		err = cmp.Or(c.bus.unusable(), err) // the silence may have been NATS's doing
	}
	if err != nil {
		return identitysolver.Candidate{}, err
	}
	secret, err := c.store.Secret(ctx, catalog.Sharded(), claim.value)
	if err != nil {
		return identitysolver.Candidate{}, databaseError(fmt.Sprintf("check the match of shard %v", claim.from), err)
	}
	match, err := identitysolver.Solve([]identitysolver.Candidate{{ID: claim.value, Secret: secret}}, eq)
	if err != nil {
		return match, fmt.Errorf("shard %v claims tag number %d, which does not match", claim.from, claim.value)
	}
	return match, nil
}

// scatter sends a request to all shards, and again to those that are overdue. It
// returns the answer that claims a match.
func (c *Client) scatter(ctx context.Context, r request) (*answer, error) {
	answers := make(chan *answer, maxShards)
	c.waiting.Store(r.id, answers)
	defer c.waiting.Delete(r.id)
	ticker := time.NewTicker(beat)
	defer ticker.Stop()

	t := newTally(r.timing, time.Now())
	checked := false // whether the tally knows the revision of the tags
	c.bus.send(scanTopic, r.encode())
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case a := <-answers:
			t.note(*a, time.Now())
		case <-ticker.C:
			for _, part := range t.overdue(time.Now()) {
				r.only = part
				c.retries.Inc()
				c.bus.send(scanTopic, r.encode())
			}
		}
		over, err := t.outcome()
		if over && !checked && errors.Is(err, identitysolver.ErrNoMatch) {
			// The revision is read only after every shard has found nothing, so a match costs no
			// query. It is read only once, or steady enrolment would keep the shards behind for ever.
			counters, failed := (*store.DB)(c.store).Counters(ctx)
			if failed != nil {
				return nil, databaseError("check that the shards are up to date", failed)
			}
			t.revision = counters.Tags
			checked = true
			over, err = t.outcome()
		}
		if over {
			return t.match, err
		}
	}
}

// databaseError hides its cause from errors.Is, since a deadline that passes in
// the database means "unavailable" and not "busy".
func databaseError(doing string, cause error) error { return errors.New(doing + ": " + cause.Error()) }
