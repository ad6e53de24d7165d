package alarms

import (
	"context"
	"time"
)

// Prune deletes the alarms that were received, ended and acknowledged before a time, and returns
// their number. So a pending alarm stays, however old it is. No other change touches the alarms
// that it deletes, so it needs no lock.
func (s Store) Prune(ctx context.Context, before time.Time) (pruned int64, err error) {
	const prune = `DELETE FROM alarms WHERE id IN (SELECT id FROM alarms
		WHERE received_at < $1 AND ended_at < $1 AND acknowledged_at < $1 LIMIT $2)`
	return s.db.DeleteInBatches(ctx, prune, before)
}
