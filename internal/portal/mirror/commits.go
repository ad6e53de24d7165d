package mirror

import (
	"context"
	"time"

	"go.uber.org/zap"
)

// CommitFailed makes the portal not ready until a commit works again. Polls
// cannot tell: a full disk, a standby or a stuck lock still answers queries.
func (m *Mirror) CommitFailed() {
	select {
	case m.commitFailed <- struct{}{}:
	default:
	}
}

// watchCommits probes the database after a commit has failed, again and again until
// a probe works. It runs until the context ends.
func (m *Mirror) watchCommits(ctx context.Context) {
	for {
		var retry <-chan time.Time
		if m.unwritable.Load() {
			retry = time.After(pollInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-m.commitFailed:
			m.unwritable.Store(true)
		case <-retry:
		}
		limited, cancel := context.WithTimeout(ctx, pollTimeout)
		err := m.store.Probe(limited)
		cancel()
		m.unwritable.Store(err != nil)
		if err != nil {
			m.log.Debug("the database still takes no commit", zap.Error(err))
		}
	}
}
