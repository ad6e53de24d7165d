package alarms

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Tally counts the alarms that an operator has changed.
type Tally struct{ Acknowledged, Ended int64 }

// Acknowledge acknowledges the alarms that pass a filter, which goes by IDs, door or gateway. With
// end, it also ends those that are open. An alarm keeps its first acknowledgement and its first end.
// If one of the filter's IDs is unknown, nothing changes.
func (s Store) Acknowledge(ctx context.Context, f Filter, end bool) (Tally, error) {
	var tally Tally
	now := Mark{At: time.Now(), By: store.Actor(ctx)}
	err := s.db.Write(ctx, func(tx *store.Tx) (err error) {
		if err := lock(ctx, tx); err != nil {
			return err
		}
		if err := checkIDs(ctx, tx, f.IDs); err != nil {
			return err
		}
		tally.Acknowledged, err = s.mark(ctx, tx, f.conditions(), Acknowledged, now)
		if err == nil && end {
			tally.Ended, err = s.mark(ctx, tx, f.conditions(), Ended, now)
		}
		switch {
		case err != nil:
			return err
		case tally.Ended > 0:
			return tx.Audit(ctx, "acknowledge and end alarms", f.subject())
		case tally.Acknowledged > 0:
			return tx.Audit(ctx, "acknowledge alarms", f.subject())
		}
		return store.ErrUnchanged
	})
	if err != nil {
		return Tally{}, err
	}
	return tally, nil
}

// checkIDs fails unless each of the IDs is an alarm's.
func checkIDs(ctx context.Context, tx *store.Tx, ids []int64) error {
	if len(ids) == 0 {
		return nil
	}
	where := Filter{IDs: ids}.conditions()
	found, err := store.Values[int64](ctx, tx, `SELECT a.id FROM alarms a `+where.String(), where.Args()...)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if !slices.Contains(found, id) {
			return fmt.Errorf("alarm %d %w, so none was acknowledged", id, store.ErrNotFound)
		}
	}
	return nil
}

// subject words a filter for the audit trail.
func (f Filter) subject() string {
	var parts []string
	for _, id := range slices.Compact(slices.Sorted(slices.Values(f.IDs))) {
		parts = append(parts, fmt.Sprint(id))
	}
	if f.Door != 0 {
		parts = append(parts, fmt.Sprintf("door %08X", f.Door))
	}
	if f.Gateway != "" {
		parts = append(parts, "gateway "+f.Gateway)
	}
	return strings.Join(parts, ", ")
}
