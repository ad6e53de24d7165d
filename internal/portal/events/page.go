package events

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/storage"
)

const defaultPageSize = 30

// The failures of Page that are the caller's.
var (
	ErrToken    = errors.New("nextPageToken is not from a Link header of this portal")
	ErrTooLarge = errors.New("more events match than maxEventCount allows")
)

// PageSize returns how many items a page of q holds.
func PageSize(q epcis.Query) int { return min(cmp.Or(q.PerPage, defaultPageSize), maxBatch) }

// Page returns a page of events, and the next one's token if there is one.
func Page(ctx context.Context, store *storage.Store, q epcis.Query) (page []epcis.Event, next string, err error) {
	s := search{store: store, query: q, reads: storage.ReadSelection{Order: storage.NewestFirst}}
	if q.Ascending {
		s.reads.Order = storage.OldestFirst
	}
	var from cursor
	if q.PageToken == "" {
		from, err = s.begin(ctx)
	} else {
		from, err = parseCursor(q.PageToken)
	}
	if err != nil {
		return nil, "", err
	}
	s.reads.ThroughID = from.throughID
	s.reads.After = from.after

	// One event more than fits shows that there is another page.
	size := PageSize(q)
	limit := size + 1
	if q.EventCountLimit > 0 {
		limit = min(limit, q.EventCountLimit-from.sent)
	}
	to := from
	err = s.run(ctx, limit, func(r storage.PlacedRead, e epcis.Event) {
		if len(page) == size {
			next = to.token()
			return
		}
		page = append(page, e)
		to.after = storage.ReadPosition{Time: r.Time, ID: r.ID}
		to.sent++
	})
	return page, next, err
}

// begin returns the cursor of a query's first page, and enforces maxEventCount.
func (s search) begin(ctx context.Context) (cursor, error) {
	revisions, err := s.store.Revisions(ctx)
	first := cursor{throughID: revisions.Reads}
	allowed := s.query.MaxEventCount
	if err != nil || allowed == 0 {
		return first, err
	}
	s.reads.ThroughID = first.throughID
	matches := 0
	err = s.run(ctx, allowed+1, func(storage.PlacedRead, epcis.Event) { matches++ })
	if matches > allowed {
		return first, ErrTooLarge
	}
	return first, err
}

// A cursor says where a page begins. It travels as the page's token.
type cursor struct {
	// throughID is the last read that existed at the first page, so later reads shift nothing.
	throughID int64
	after     storage.ReadPosition // of the last event on the page before
	sent      int                  // events on all the pages before
}

const tokenFormat = "%d-%d-%d-%d"

func (c cursor) token() string {
	return fmt.Sprintf(tokenFormat, c.throughID, c.after.Time.UnixMilli(), c.after.ID, c.sent)
}

func parseCursor(token string) (c cursor, err error) {
	var millis int64
	_, err = fmt.Sscanf(token, tokenFormat, &c.throughID, &millis, &c.after.ID, &c.sent)
	if err != nil || c.sent < 0 {
		return cursor{}, ErrToken
	}
	c.after.Time = time.UnixMilli(millis)
	return c, nil
}
