package admin

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// resolveQueries is how many of Limits.Queries a resolver may use. Requests that come
	// while those run share the next query, which costs far less than one for each.
	resolveQueries = 2
	// maxResolveGroup keeps a query short even if each of its reads has to come from disk.
	maxResolveGroup = 64
)

// A resolver looks up the HITs of concurrent requests together. It keeps no answer, and a
// request only joins a query that has not begun, so it sees all that was committed before it.
type resolver struct {
	service *Service
	queries *semaphore.Weighted

	mu   sync.Mutex // guards open, and the hits and waiting of every group
	open *hitGroup  // that takes more HITs, or nil
}

// A hitGroup is the requests that share one query.
type hitGroup struct {
	hits    [][16]byte
	waiting int // how many requests still want the answer
	cancel  context.CancelFunc

	done  chan struct{} // closed once reads and err are set
	reads []storage.Read
	err   error
}

func newResolver(service *Service) *resolver {
	return &resolver{service: service, queries: semaphore.NewWeighted(resolveQueries)}
}

// Resolve returns the first read that proved a HIT. It takes its own turn at the database.
func (p *Portal) Resolve(ctx context.Context, hit hip.HIT) (storage.Read, error) {
	return p.resolver.resolve(ctx, hit)
}

func (r *resolver) resolve(ctx context.Context, hit hip.HIT) (storage.Read, error) {
	group := r.join(ctx, hit)
	select {
	case <-group.done:
	case <-ctx.Done():
		r.leave(group)
		return storage.Read{}, ctx.Err()
	}
	if group.err != nil {
		return storage.Read{}, group.err
	}
	for _, read := range group.reads {
		if read.HIT == hit {
			return read, nil
		}
	}
	return storage.Read{}, errUnknownHIT
}

// join adds a HIT to the open group, and starts one if there is none.
func (r *resolver) join(ctx context.Context, hit hip.HIT) *hitGroup {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.open == nil || len(r.open.hits) == maxResolveGroup {
		// The group outlives its first request, and has that one's time.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), RequestTime)
		r.open = &hitGroup{cancel: cancel, done: make(chan struct{})}
		go r.run(ctx, r.open)
	}
	r.open.hits = append(r.open.hits, hit)
	r.open.waiting++
	return r.open
}

// leave ends a group's work once no request waits for it.
func (r *resolver) leave(group *hitGroup) {
	r.mu.Lock()
	defer r.mu.Unlock()
	group.waiting--
	if group.waiting > 0 {
		return
	}
	group.cancel()
	if r.open == group {
		r.open = nil
	}
}

// seal keeps further requests out of a group.
func (r *resolver) seal(group *hitGroup) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.open == group {
		r.open = nil
	}
}

func (r *resolver) run(ctx context.Context, group *hitGroup) {
	defer group.cancel()
	defer close(group.done)
	defer r.seal(group) // in case it never gets its turn
	group.err = r.queries.Acquire(ctx, 1)
	if group.err != nil {
		return
	}
	defer r.queries.Release(1)
	group.err = r.service.WithDatabase(ctx, func(ctx context.Context) (err error) {
		r.seal(group)
		group.reads, err = r.service.store.ResolveAll(ctx, group.hits)
		return err
	})
}
