// Package events finds the EPCIS events of stored reads.
package events

import (
	"context"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/storage"
)

const batch = 1000

// Found is an event and the read that it tells of.
type Found struct {
	ReadID int64
	Event  epcis.Event
}

// Between returns up to limit matching events of the reads with
// afterReadID < ID ≤ throughReadID, in the order of their commits.
func Between(ctx context.Context, store *storage.Store, q epcis.Query, afterReadID, throughReadID int64, limit int) ([]Found, error) {
	var found []Found
	sel := storage.ReadSelection{ThroughID: throughReadID, Order: storage.CommitOrder, After: storage.ReadPosition{ID: afterReadID}}
	err := scan(ctx, store, q, sel, limit, func(r storage.PlacedRead, e epcis.Event) { found = append(found, Found{r.ID, e}) })
	return found, err
}

// scan calls visit for the first limit matches.
func scan(ctx context.Context, store *storage.Store, q epcis.Query, sel storage.ReadSelection, limit int, visit func(storage.PlacedRead, epcis.Event)) error {
	sel.Since, sel.Until, sel.EPCs, sel.EPCRanges, sel.IDs = q.Since, q.Until, q.EPCs, q.EPCRanges, q.ReadIDs
	if !q.Admits(epcis.Place{}) { // so only gateways that were given a place can match
		places, err := store.Places(ctx)
		if err != nil {
			return err
		}
		sel.Gateways = []string{}
		for p, gateways := range places {
			if q.Admits(epcis.Place(p)) {
				sel.Gateways = append(sel.Gateways, gateways...)
			}
		}
	}
	for size := min(limit, batch); limit > 0; size = batch {
		reads, err := store.PlacedReads(ctx, sel, size)
		if err != nil {
			return err
		}
		for _, r := range reads {
			event, err := epcis.Observe(r.ID, r.HIT, r.EPC, r.Time, epcis.Place(r.Place))
			if err != nil {
				return err
			}
			if limit > 0 && q.Matches(event, r.EPC) {
				visit(r, event)
				limit--
			}
			sel.After = storage.ReadPosition{Time: r.Time, ID: r.ID}
		}
		if len(reads) < size {
			break
		}
	}
	return nil
}
