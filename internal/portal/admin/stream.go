package admin

import (
	"cmp"
	"context"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

const (
	// streamWindow is the most read IDs that one query of a stream covers. A client that
	// stops reading keeps that many reads in memory.
	streamWindow = 250
	// streamPoll is how often a stream outside a running portal looks for new reads.
	streamPoll = 250 * time.Millisecond
)

// ErrNoSuchRead is the Malformed error of a stream that is to resume where it cannot have been.
var ErrNoSuchRead = Malformed.errorf("no read has had this ID")

// A ReadStream yields reads in the order of their IDs, with none skipped or repeated.
// It is fed from the database, not from the exchanges. So it holds the reads of all
// portals, and a slow client has no queue that could grow.
type ReadStream struct {
	service *Service
	filter  storage.ReadFilter
	// sent is the ID up to which all reads have been dealt with, and newest is the highest
	// that is known to exist.
	sent, newest int64
	// awaitPoll waits a moment, and returns the highest ID of a read.
	awaitPoll func(context.Context) (int64, error)
	// release frees the stream's place among Limits.Streams. It is nil outside a running portal.
	release func()
}

// FollowReads starts a stream after the read with this ID: at the oldest read for zero,
// and with the next read for nil. It takes its own turns at the database.
func (s *Service) FollowReads(ctx context.Context, filter storage.ReadFilter, after *int64) (*ReadStream, error) {
	newest, err := s.newestRead(ctx)
	if err != nil {
		return nil, err
	}
	sent := *cmp.Or(after, &newest)
	if sent < 0 || sent > newest {
		return nil, ErrNoSuchRead
	}
	return &ReadStream{service: s, filter: filter, sent: sent, newest: newest, awaitPoll: s.pollNewestRead}, nil
}

// Next returns the next reads. If there are none it returns empty within a moment, so
// that the caller can see to its client.
func (r *ReadStream) Next(ctx context.Context) ([]storage.Read, error) {
	if r.sent >= r.newest {
		newest, err := r.awaitPoll(ctx)
		if err != nil {
			return nil, err
		}
		r.newest = max(r.newest, newest)
		return nil, nil
	}
	through := min(r.newest, r.sent+streamWindow)
	var reads []storage.Read
	err := r.service.WithDatabase(ctx, func(ctx context.Context) (err error) {
		reads, err = r.service.store.ReadsBetween(ctx, r.filter, r.sent, through)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.sent = through
	return reads, nil
}

// Close makes room for another stream. The caller of FollowReads must call it, once.
func (r *ReadStream) Close() {
	if r.release != nil {
		r.release()
	}
}

func (s *Service) pollNewestRead(ctx context.Context) (int64, error) {
	select {
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-time.After(streamPoll):
		return s.newestRead(ctx)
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
