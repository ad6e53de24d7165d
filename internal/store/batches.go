package store

import (
	"context"
	"time"
)

// DeleteInBatches repeats a statement that deletes up to $2 rows from before the time $1, until none
// is left, and returns their number. It rests for as long as it works, so that it holds up no commit for long.
func (db *DB) DeleteInBatches(ctx context.Context, statement string, before time.Time) (total int64, err error) {
	const batch = 2000
	for {
		var deleted int64
		started := time.Now()
		err := db.Write(ctx, func(tx *Tx) (err error) {
			deleted, err = tx.Affected(ctx, statement, before.UnixMilli(), batch)
			return err
		})
		total += deleted
		if err != nil || deleted < batch {
			return total, err
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Since(started)):
		}
	}
}
