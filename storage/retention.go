package storage

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// pruneBatch keeps each transaction short, since SQLite's commits wait for it.
const pruneBatch = 2000

// PruneReads deletes the reads from before a time, except those that are still to
// be delivered or have been set aside. It returns their number.
func (s *Store) PruneReads(ctx context.Context, before time.Time) (pruned int64, err error) {
	const newestOld = `SELECT id FROM reads WHERE read_at < $1 ORDER BY read_at DESC, id DESC LIMIT 1`
	throughID, err := store.Value[int64](ctx, s.db(), newestOld, before.UnixMilli())
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	for {
		started := time.Now()
		deleted, err := s.pruneSome(ctx, throughID, before)
		if err != nil {
			return pruned, err
		}
		pruned += deleted
		if deleted < pruneBatch {
			return pruned, nil
		}
		// Other writers get at least half of the time.
		select {
		case <-ctx.Done():
		case <-time.After(time.Since(started)):
		}
	}
}

// pruneSome deletes at most pruneBatch reads, in one transaction.
func (s *Store) pruneSome(ctx context.Context, throughID int64, before time.Time) (deleted int64, err error) {
	// The "+ 0" keeps the planner on the index of IDs.
	const prune = `DELETE FROM reads WHERE id IN (
		SELECT id FROM reads
		WHERE id <= (SELECT MIN(id) FROM (
		        SELECT CAST($1 AS BIGINT) AS id UNION ALL SELECT after_read FROM deliveries) AS bounds)
		  AND read_at + 0 < $2 AND id NOT IN (SELECT read_id FROM set_aside)
		ORDER BY id LIMIT $3)`
	err = s.db().Write(ctx, func(tx *store.Tx) error {
		deleted, err = tx.Affected(ctx, prune, throughID, before.UnixMilli(), pruneBatch)
		return err
	})
	return deleted, err
}
