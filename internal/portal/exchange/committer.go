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

// A committer groups reads into transactions. A group is whatever arrived during the last
// commit. It waits for more only when both portal and database are busy: see pace.
type committer struct {
	store   *storage.Store
	mirror  *mirror.Mirror
	monitor *monitor
	pending *pending
	queue   chan *commitCall
}

// A commitCall is one read in the queue. Its outcome is set before done is sent to.
type commitCall struct {
	proof   storage.Proof
	queued  time.Time
	outcome storage.Outcome
	done    chan error
}

func newCommitter(parts Parts, m *monitor, p *pending) *committer {
	queue := make(chan *commitCall, maxGroup)
	return &committer{store: parts.Store, mirror: parts.Mirror, monitor: m, pending: p, queue: queue}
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
	var (
		pace pace
		due  time.Time // until when the next group may wait for more reads
	)
	group := make([]*commitCall, 0, maxGroup)
	for call := range c.queue {
		group = c.gather(append(group[:0], call), due)
		started := time.Now()
		err := c.record(ctx, group)
		took := time.Since(started)
		c.monitor.commitSeconds.Observe(took.Seconds())
		due = started.Add(took + pace.lingerAfter(len(group), took))
		if err != nil {
			c.mirror.CommitFailed()
		}
		for _, call := range group {
			call.done <- err
		}
	}
}

// gather adds the calls that are queued to a group, after lingering if it is not due yet.
func (c *committer) gather(group []*commitCall, due time.Time) []*commitCall {
	if left := time.Until(due); left > 0 {
		group = c.linger(group, time.After(left))
	}
	for len(group) < maxGroup && len(c.queue) > 0 {
		group = append(group, <-c.queue)
	}
	return group
}

// linger adds calls until the group is full or due, or has every exchange that is under way.
func (c *committer) linger(group []*commitCall, due <-chan time.Time) []*commitCall {
	for len(group) < min(fullGroup, c.pending.size(time.Now())) {
		select {
		case call, open := <-c.queue:
			if !open {
				return group
			}
			group = append(group, call)
		case <-due:
			return group
		}
	}
	return group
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
	outcomes, err := c.store.Record(ctx, proofs)
	for i, outcome := range outcomes {
		group[i].outcome = outcome
	}
	return err
}
