package storage

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// pruneBatch is how many IDs one transaction covers. SQLite's commits wait for it.
const pruneBatch = 2000

// PruneReads deletes the reads from before a time, except those that are still to
// be delivered or have been set aside. It returns their number.
func (s *Store) PruneReads(ctx context.Context, before time.Time) (pruned int64, err error) {
	const newestOld = `SELECT id FROM reads WHERE read_at < $1 ORDER BY read_at DESC, id DESC LIMIT 1`
	if err := s.db().SettleReads(ctx); err != nil {
		return 0, err
	}
	throughID, err := store.Value[int64](ctx, s.db(), newestOld, before.UnixMilli())
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	newestAtFirst, err := s.newestRead(ctx)
	if err != nil {
		return 0, err
	}
	for afterID := int64(0); ; {
		started := time.Now()
		deleted, lastID, err := s.pruneSome(ctx, afterID, before)
		pruned += deleted
		if err != nil || lastID >= throughID {
			return pruned, err
		}
		afterID = lastID
		newest, err := s.newestRead(ctx)
		if err != nil {
			return pruned, err
		}
		select {
		case <-ctx.Done():
		case <-time.After(prunePause(time.Since(started), pruned, newest-newestAtFirst)):
		}
	}
}

func (s *Store) newestRead(ctx context.Context) (int64, error) {
	return store.Value[int64](ctx, s.db(), `SELECT `+store.NewestRead)
}

// prunePause returns the rest after a batch. Retention works for a tenth of the time, so
// that a backlog takes little from new reads. To delete them at least twice as fast as
// they are added, it works for up to half of the time.
func prunePause(took time.Duration, pruned, added int64) time.Duration {
	if pruned < 2*added {
		return took
	}
	return 9 * took
}

// pruneSome deletes the old reads in the next batch after an ID, and returns the batch's
// last ID. That is the highest of all numbers if no later read may be deleted.
func (s *Store) pruneSome(ctx context.Context, afterID int64, before time.Time) (deleted, lastID int64, err error) {
	const (
		// Only settled reads may go, or Revisions.Reads could fall.
		limit = `(SELECT MIN(id) FROM (
			SELECT ` + store.SettledRead + ` AS id UNION ALL SELECT after_read FROM deliveries) AS limits)`
		next = `SELECT id FROM reads WHERE id > $1 AND id <= ` + limit + ` ORDER BY id LIMIT 1`
		// The "+ 0" keeps the planner on the index of IDs.
		prune = `DELETE FROM reads WHERE id BETWEEN $1 AND $2 AND id + 0 <= ` + limit + ` AND read_at + 0 < $3
			AND id NOT IN (SELECT read_id FROM set_aside WHERE read_id BETWEEN $1 AND $2)`
	)
	firstID, err := store.Value[int64](ctx, s.db(), next, afterID)
	if errors.Is(err, ErrNotFound) {
		return 0, math.MaxInt64, nil
	}
	if err != nil {
		return 0, 0, err
	}
	lastID = firstID + pruneBatch - 1
	err = s.db().Write(ctx, func(tx *store.Tx) error {
		deleted, err = tx.Affected(ctx, prune, firstID, lastID, before.UnixMilli())
		return err
	})
	if err != nil {
		return 0, 0, err
	}
	return deleted, lastID, nil
}
