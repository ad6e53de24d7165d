package alarms

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// Prune deletes the alarms that were received, ended and acknowledged before a time, and returns
// their number. So a pending alarm stays, however old it is. It works in batches, and rests for as
// long as it works, so that it holds up no commit for long.
func (s Store) Prune(ctx context.Context, before time.Time) (pruned int64, err error) {
	const (
		batch = 2000
		prune = `DELETE FROM alarms WHERE id IN (SELECT id FROM alarms
			WHERE received_at < $1 AND ended_at < $1 AND acknowledged_at < $1 LIMIT $2)`
	)
	for {
		var deleted int64
		started := time.Now()
		// No other change touches such an alarm, so this needs no lock.
		err := s.db.Write(ctx, func(tx *store.Tx) (err error) {
			deleted, err = tx.Affected(ctx, prune, before.UnixMilli(), batch)
			return err
		})
		pruned += deleted
		if err != nil || deleted < batch {
			return pruned, err
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Since(started)):
		}
	}
}
