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

const tokenFormat = "%d-%d-%d-%d"

// The failures of Page that are the caller's.
var (
	ErrToken    = errors.New("nextPageToken is not from a Link header of this portal")
	ErrTooLarge = errors.New("more events match than maxEventCount allows")
)

// PageSize returns how many items a page of q holds.
func PageSize(q epcis.Query) int { return min(cmp.Or(q.PerPage, 30), batch) }

// Page returns a page, and the next one's token if there is one. Tokens carry
// the last read that existed at the first page, so later reads shift nothing.
func Page(ctx context.Context, store *storage.Store, q epcis.Query) (page []epcis.Event, next string, err error) {
	sel := storage.ReadSelection{Order: storage.NewestFirst}
	if q.Ascending {
		sel.Order = storage.OldestFirst
	}
	var sent int
	if q.PageToken == "" {
		if sel.ThroughID, err = begin(ctx, store, q, sel); err != nil {
			return nil, "", err
		}
	} else {
		var millis int64
		if _, err := fmt.Sscanf(q.PageToken, tokenFormat, &sel.ThroughID, &millis, &sel.After.ID, &sent); err != nil || sent < 0 {
			return nil, "", ErrToken
		}
		sel.After.Time = time.UnixMilli(millis)
	}
	size := PageSize(q)
	limit := size + 1
	if q.EventCountLimit > 0 {
		limit = min(limit, q.EventCountLimit-sent)
	}
	var last storage.PlacedRead
	err = scan(ctx, store, q, sel, limit, func(r storage.PlacedRead, e epcis.Event) {
		if len(page) < size {
			page, last = append(page, e), r
			return
		}
		next = fmt.Sprintf(tokenFormat, sel.ThroughID, last.Time.UnixMilli(), last.ID, sent+size)
	})
	return page, next, err
}

// begin returns the last read of a new query, and enforces maxEventCount.
func begin(ctx context.Context, store *storage.Store, q epcis.Query, sel storage.ReadSelection) (int64, error) {
	revisions, err := store.Revisions(ctx)
	if err != nil || q.MaxEventCount == 0 {
		return revisions.Reads, err
	}
	sel.ThroughID = revisions.Reads
	matches := 0
	err = scan(ctx, store, q, sel, q.MaxEventCount+1, func(storage.PlacedRead, epcis.Event) { matches++ })
	if matches > q.MaxEventCount {
		err = ErrTooLarge
	}
	return revisions.Reads, err
}
