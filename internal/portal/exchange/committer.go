package exchange

import (
	"context"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// maxGroup is the most reads in one transaction. PostgreSQL holds a lock or two for each.
	maxGroup = 256
	// commitTime is how long a read may wait and take to commit.
	commitTime = 3 * time.Second
)

// A committer groups reads into transactions. It never waits for more reads: a
// group is whatever arrived during the last commit.
type committer struct {
	store   *storage.Store
	mirror  *mirror.Mirror
	monitor *monitor
	queue   chan *commitCall
}

// A commitCall is one read in the queue. Its outcome is set before done is sent to.
type commitCall struct {
	proof   storage.Proof
	queued  time.Time
	outcome storage.Outcome
	done    chan error
}

func newCommitter(parts Parts, m *monitor) *committer {
	return &committer{store: parts.Store, mirror: parts.Mirror, monitor: m, queue: make(chan *commitCall, maxGroup)}
}

// commit returns once the read is durable, or refused. It takes no context: a
// caller that stopped waiting could not tell which.
func (c *committer) commit(proof storage.Proof) (storage.Outcome, error) {
	call := &commitCall{proof: proof, queued: time.Now(), done: make(chan error, 1)}
	c.queue <- call
	if err := <-call.done; err != nil {
		return 0, fmt.Errorf("commit the read: %w", err)
	}
	return call.outcome, nil
}

// stop ends run. No commit may be running or follow.
func (c *committer) stop() { close(c.queue) }

// run commits one group after another, until stop is called.
func (c *committer) run(ctx context.Context) {
	group := make([]*commitCall, 0, maxGroup)
	for call := range c.queue {
		group = append(group[:0], call)
		for len(group) < maxGroup && len(c.queue) > 0 {
			group = append(group, <-c.queue)
		}
		err := c.record(ctx, group)
		if err != nil {
			c.mirror.CommitFailed()
		}
		for _, call := range group {
			call.done <- err
		}
	}
}

// record commits a group in one transaction, and sets the outcome of each call.
func (c *committer) record(ctx context.Context, group []*commitCall) error {
	// The time counts from when the youngest call was queued. So a group that has
	// waited too long fails at once, and does not hold up those behind it.
	ctx, cancel := context.WithDeadline(ctx, group[len(group)-1].queued.Add(commitTime))
	defer cancel()
	proofs := make([]storage.Proof, len(group))
	for i, call := range group {
		proofs[i] = call.proof
	}
	started := time.Now()
	outcomes, err := c.store.Record(ctx, proofs)
	c.monitor.commitSeconds.Observe(time.Since(started).Seconds())
	for i, outcome := range outcomes {
		group[i].outcome = outcome
	}
	return err
}
