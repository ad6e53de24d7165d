package storage

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// A RefusedEvent is one that the repository did not take, and that is set aside.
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
func (s *Store) SetAside(ctx context.Context, l Lease, readID int64, reason string) error {
	return s.write(ctx, func(t tx) error {
		if err := t.fenced(ctx, l, moveCursor+`, fault = ''`+whileLeased, readID); err != nil {
			return err
		}
		_, err := t.ExecContext(ctx, `
			INSERT INTO set_aside (read_id, reason, refused_at) VALUES ($1, $2, $3)
			ON CONFLICT (read_id) DO UPDATE SET reason = excluded.reason, refused_at = excluded.refused_at, retry = 0`,
			readID, reason, now())
		return err
	})
}

// RefusedEvents returns the next events that are set aside, in the order of reads.
func (s *Store) RefusedEvents(ctx context.Context, afterRead int64, limit int) ([]RefusedEvent, error) {
	return collect(ctx, s.db, func(rows *sql.Rows) (e RefusedEvent, err error) {
		err = rows.Scan(&e.ReadID, epcColumn{&e.EPC}, &e.Gateway, timeColumn{&e.ReadAt}, &e.Reason, timeColumn{&e.RefusedAt}, &e.Retrying)
		return e, err
	}, `SELECT a.read_id, t.epc, r.gateway, r.read_at, a.reason, a.refused_at, a.retry = 1
	    FROM set_aside a JOIN reads r ON r.id = a.read_id JOIN tags t ON t.id = r.tag_id
	    WHERE a.read_id > $1 ORDER BY a.read_id LIMIT $2`, afterRead, limit)
}

// RetryRefused asks for another attempt at the event of a read, or at all that
// are set aside if readID is zero. It returns their number.
func (s *Store) RetryRefused(ctx context.Context, readID int64) (int64, error) {
	return s.changeRefused(ctx, "retry", `UPDATE set_aside SET retry = 1`, readID)
}

// DiscardRefused is RetryRefused, but gives the events up.
func (s *Store) DiscardRefused(ctx context.Context, readID int64) (int64, error) {
	return s.changeRefused(ctx, "discard", `DELETE FROM set_aside`, readID)
}

func (s *Store) changeRefused(ctx context.Context, verb, statement string, readID int64) (n int64, err error) {
	where := new(conditions)
	if readID != 0 {
		where.add(`read_id = ?`, readID)
	}
	err = s.write(ctx, func(t tx) error {
		if _, err := t.advance(ctx, accessCounter, 1); err != nil {
			return err
		}
		result, err := t.ExecContext(ctx, statement+" "+where.String(), where.args...)
		if err != nil {
			return err
		}
		n, err = result.RowsAffected()
		switch {
		case err != nil:
			return err
		case n == 0 && readID != 0:
			return fmt.Errorf("read %d %w among those set aside", readID, ErrNotFound)
		case n == 0:
			return errUnchanged
		case readID != 0:
			return t.audit(ctx, verb+" refused events", fmt.Sprintf("read %d", readID))
		}
		return t.audit(ctx, verb+" refused events", fmt.Sprintf("all %d", n))
	})
	return n, err
}

// ReadsToRetry returns the lowest IDs that RetryRefused has named.
func (s *Store) ReadsToRetry(ctx context.Context, limit int) ([]int64, error) {
	return collect(ctx, s.db, scanOne[int64], `SELECT read_id FROM set_aside WHERE retry = 1 ORDER BY read_id LIMIT $1`, limit)
}
