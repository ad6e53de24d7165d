package exchange

import (
	"context"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	maxGroup   = 1024
	commitTime = 3 * time.Second
)

// A committer groups reads into transactions. It never waits for company: a
// group is whatever arrived during the last commit.
type committer struct {
	store   *storage.Store
	mirror  *mirror.Mirror
	monitor *monitor
	queue   chan *commitCall
}

type commitCall struct {
	proof   storage.Proof
	queued  time.Time
	outcome storage.Outcome
	done    chan error
}

func newCommitter(parts Parts, m *monitor) *committer {
	return &committer{parts.Store, parts.Mirror, m, make(chan *commitCall, maxGroup)}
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

func (c *committer) record(ctx context.Context, group []*commitCall) error {
	// Counting from the youngest call fails a stale backlog at once.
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
