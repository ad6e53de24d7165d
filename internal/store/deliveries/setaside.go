package deliveries

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
)

// A RefusedEvent is one that the repository refused or did not confirm, and that is set aside.
type RefusedEvent struct {
	ReadID    int64
	EPC       epc.EPC
	Gateway   string
	ReadAt    time.Time
	Reason    string
	RefusedAt time.Time
	Retrying  bool
}

// SetAside records that the repository refused the event of a read, and moves
// the delivery past it.
func (s Store) SetAside(ctx context.Context, l Lease, readID int64, reason string) error {
	return s.setAside(ctx, l, []int64{readID}, reason, "")
}

// SetAsideUnconfirmed does the same for the events of some reads, in ascending order,
// which the repository may or may not have stored. That is a fault of the delivery too.
func (s Store) SetAsideUnconfirmed(ctx context.Context, l Lease, readIDs []int64, reason string) error {
	reason = "unconfirmed: " + reason
	return s.setAside(ctx, l, readIDs, reason, reason)
}

func (s Store) setAside(ctx context.Context, l Lease, readIDs []int64, reason, fault string) error {
	const upsert = `INSERT INTO set_aside (read_id, reason, refused_at) VALUES ($1, $2, $3)
		ON CONFLICT (read_id) DO UPDATE SET reason = excluded.reason, refused_at = excluded.refused_at, retry = 0`
	last := readIDs[len(readIDs)-1]
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if err := l.update(ctx, tx, moveCursor+`, fault = $4`, last, s.db.Storable(fault)); err != nil {
			return err
		}
		for _, id := range readIDs {
			if err := tx.Exec(ctx, upsert, id, s.db.Storable(reason), store.Now()); err != nil {
				return err
			}
		}
		return s.forgetAttempts(ctx, tx, readIDs)
	})
}

// RefusedEvents returns the next events that are set aside, in the order of reads.
func (s Store) RefusedEvents(ctx context.Context, afterRead int64, limit int) ([]RefusedEvent, error) {
	const query = `SELECT a.read_id, t.epc, r.gateway, r.read_at, a.reason, a.refused_at, a.retry = 1
		FROM set_aside a JOIN reads r ON r.id = a.read_id JOIN tags t ON t.id = r.tag_id
		WHERE a.read_id > $1 ORDER BY a.read_id LIMIT $2`
	return store.Collect(ctx, s.db, scanRefusedEvent, query, afterRead, limit)
}

func scanRefusedEvent(rows *sql.Rows) (e RefusedEvent, err error) {
	err = rows.Scan(&e.ReadID, store.EPC(&e.EPC), &e.Gateway, store.Time(&e.ReadAt),
		&e.Reason, store.Time(&e.RefusedAt), &e.Retrying)
	return e, err
}

// RetryRefused asks for another attempt at the event of a read, or at all that
// are set aside if readID is zero. It returns their number.
func (s Store) RetryRefused(ctx context.Context, readID int64) (int64, error) {
	return s.changeRefused(ctx, "retry refused events", `UPDATE set_aside SET retry = 1`, readID)
}

// DiscardRefused gives up the event of a read, or all that are set aside if readID is
// zero. It returns their number.
func (s Store) DiscardRefused(ctx context.Context, readID int64) (int64, error) {
	return s.changeRefused(ctx, "discard refused events", `DELETE FROM set_aside`, readID)
}

// changeRefused runs a statement on the row of one read, or on all if readID is zero.
func (s Store) changeRefused(ctx context.Context, action, statement string, readID int64) (n int64, err error) {
	var where store.Conditions
	if readID != 0 {
		where.Add(`read_id = ?`, readID)
	}
	err = s.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.ReviseAccess(ctx); err != nil {
			return err
		}
		n, err = tx.Affected(ctx, statement+" "+where.String(), where.Args()...)
		switch {
		case err != nil:
			return err
		case n == 0 && readID != 0:
			return fmt.Errorf("read %d %w among those set aside", readID, store.ErrNotFound)
		case n == 0:
			return store.ErrUnchanged
		case readID != 0:
			return tx.Audit(ctx, action, fmt.Sprintf("read %d", readID))
		}
		return tx.Audit(ctx, action, fmt.Sprintf("all %d", n))
	})
	return n, err
}

// ReadsToRetry returns the lowest IDs that RetryRefused has named.
func (s Store) ReadsToRetry(ctx context.Context, limit int) ([]int64, error) {
	const query = `SELECT read_id FROM set_aside WHERE retry = 1 ORDER BY read_id LIMIT $1`
	return store.Values[int64](ctx, s.db, query, limit)
}
