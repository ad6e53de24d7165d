package admin

import (
	"cmp"
	"context"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

const (
	// streamWindow is the most IDs that one query of a stream covers. A client that
	// stops reading keeps that many items in memory.
	streamWindow = 250
	// streamPoll is how often a stream outside a running portal looks for new items.
	streamPoll = 250 * time.Millisecond
)

// ErrNoSuchRead is the Malformed error of a stream that is to resume where it cannot have been.
var ErrNoSuchRead = Malformed.errorf("no read has had this ID")

// A Stream yields reads, movements or events of alarms in the order of their IDs, with none skipped or repeated.
// It is fed from the database, not from the exchanges. So it holds those of all
// portals, and a slow client has no queue that could grow.
type Stream[T any] struct {
	service *Service
	// between returns the chosen items after one ID and up to another.
	between func(ctx context.Context, after, through int64) ([]T, error)
	// sent is the ID up to which all items have been dealt with, and newest is the highest
	// that is known to exist.
	sent, newest int64
	// awaitPoll waits a moment, and returns the highest ID of an item.
	awaitPoll func(context.Context) (int64, error)
	// release frees the stream's place among Limits.Streams. It is nil outside a running portal.
	release func()
}

// FollowReads starts a stream after the read with this ID: at the oldest read for zero,
// and with the next read for nil. It takes its own turns at the database.
func (s *Service) FollowReads(
	ctx context.Context, filter storage.ReadFilter, after *int64,
) (*Stream[storage.Read], error) {
	newest, err := s.newestRead(ctx)
	if err != nil {
		return nil, err
	}
	sent := *cmp.Or(after, &newest)
	if sent < 0 || sent > newest {
		return nil, ErrNoSuchRead
	}
	between := func(ctx context.Context, after, through int64) ([]storage.Read, error) {
		return s.store.ReadsBetween(ctx, filter, after, through)
	}
	return &Stream[storage.Read]{
		service: s, between: between, sent: sent, newest: newest, awaitPoll: polling(s.newestRead),
	}, nil
}

// Next returns the next items. If there are none it returns empty within a moment, so
// that the caller can see to its client.
func (r *Stream[T]) Next(ctx context.Context) ([]T, error) {
	if r.sent >= r.newest {
		newest, err := r.awaitPoll(ctx)
		if err != nil {
			return nil, err
		}
		r.newest = max(r.newest, newest)
		return nil, nil
	}
	through := min(r.newest, r.sent+streamWindow)
	var items []T
	err := r.service.WithDatabase(ctx, func(ctx context.Context) (err error) {
		items, err = r.between(ctx, r.sent, through)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.sent = through
	return items, nil
}

// Close makes room for another stream. Whoever has started this one must call it, once.
func (r *Stream[T]) Close() {
	if r.release != nil {
		r.release()
	}
}

// polling returns the awaitPoll of a stream outside a running portal.
func polling(newest func(context.Context) (int64, error)) func(context.Context) (int64, error) {
	return func(ctx context.Context) (int64, error) {
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(streamPoll):
			return newest(ctx)
		}
	}
}

func (s *Service) newestRead(ctx context.Context) (int64, error) {
	var revisions storage.Revisions
	err := s.WithDatabase(ctx, func(ctx context.Context) (err error) {
		revisions, err = s.store.Revisions(ctx)
		return err
	})
	return revisions.Reads, err
}
