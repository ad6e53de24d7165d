// Package mirror keeps a running portal's memory in step with the database.
//
// It polls three counters, which works alike on both engines and needs no
// recovery after a lost connection, and then fetches only what has changed.
package mirror

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	pollInterval = 100 * time.Millisecond
	pollTimeout  = 2 * time.Second
)

// A Mirror follows one database.
type Mirror struct {
	store  *storage.Store
	halves catalog.Halves
	log    *zap.Logger
	part   *part // nil in a portal

	latest atomic.Pointer[Snapshot]
	loaded atomic.Bool
	tags   atomic.Int64
	// revision is the value of Revisions.Tags up to which all tags are in memory.
	revision atomic.Int64

	commitFailed chan struct{}
	unwritable   atomic.Bool
}

// A Snapshot is the result of one poll. It never changes.
type Snapshot struct {
	// Err is why the poll failed. The other fields then keep their last values.
	Err error
	storage.Revisions
	*Access

	superseded chan struct{}
}

// New polls once, so that gateways and tokens are known from the start. The
// tags are added to the halves by Run.
func New(ctx context.Context, store *storage.Store, halves catalog.Halves, log *zap.Logger) (*Mirror, error) {
	m := &Mirror{store: store, halves: halves, log: log, commitFailed: make(chan struct{}, 1)}
	first := m.poll(ctx, &Snapshot{})
	m.latest.Store(first)
	return m, first.Err
}

// Run follows the database until the context ends.
func (m *Mirror) Run(ctx context.Context) {
	// Tags have their own goroutine, so that loading millions of them does not
	// delay the revocation of a gateway.
	var loading sync.WaitGroup
	defer loading.Wait()
	loading.Go(func() { m.followTags(ctx) })
	loading.Go(func() { m.watchCommits(ctx) })

	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		last := m.Latest()
		next := m.poll(ctx, last)
		switch {
		case ctx.Err() != nil:
			return
		case errors.Is(next.Err, errRewound):
			m.log.Error("tags get the verdict 'unavailable'", zap.Error(next.Err))
			m.latest.Store(next)
			close(last.superseded)
			return
		case next.Err != nil && last.Err == nil:
			m.store.Reconnect()
			m.log.Error("the database does not answer: tags get the verdict 'unavailable' until it does", zap.Error(next.Err))
		case next.Err == nil && last.Err != nil:
			m.log.Info("the database answers again")
		}
		m.latest.Store(next)
		close(last.superseded)
	}
}

func (m *Mirror) poll(ctx context.Context, last *Snapshot) *Snapshot {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	revisions, err := m.store.Revisions(ctx)
	if err == nil && revisions.Tags < last.Tags {
		err = errRewound
	}
	access := last.Access
	if err == nil && (access == nil || revisions.Access != last.Revisions.Access) {
		access, err = m.loadAccess(ctx)
	}
	if err != nil {
		revisions, access = last.Revisions, last.Access
	}
	return &Snapshot{Err: err, Revisions: revisions, Access: access, superseded: make(chan struct{})}
}

// Latest returns the result of the last poll.
func (m *Mirror) Latest() *Snapshot { return m.latest.Load() }

// After waits for a snapshot that is newer than s.
func (m *Mirror) After(ctx context.Context, s *Snapshot) (*Snapshot, error) {
	select {
	case <-s.superseded:
		return m.Latest(), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// The reasons not to be ready.
var (
	errSilent     = errors.New("the database does not answer")
	errUnwritable = errors.New("the database does not take commits")
	errLoading    = errors.New("the tags are still loading")
	// The numbers of the lost tags will be given to others, for whom they must not pass.
	errRewound = errors.New("the database has lost tags that this process has loaded, as after a restore or a failover to a standby that lagged: restart it")
)

// NotReady says why the portal cannot decide on tags, or is nil.
func (m *Mirror) NotReady() error {
	switch {
	case errors.Is(m.Latest().Err, errRewound):
		return errRewound
	case m.Latest().Err != nil:
		return errSilent
	case m.unwritable.Load():
		return errUnwritable
	case !m.loaded.Load():
		return errLoading
	}
	return nil
}

// Ready reports whether the database works and the tags are loaded.
func (m *Mirror) Ready() bool { return m.NotReady() == nil }

// TagCount is the number of tags in memory.
func (m *Mirror) TagCount() int64 { return m.tags.Load() }
