package deliveries

import (
	"context"
	"database/sql"
	"errors"

	"github.com/hip-portal/hip-portal/internal/store"
)

// ErrLeaseLost means that another portal has the delivery, or that it is deleted.
var ErrLeaseLost = errors.New("the delivery is no longer this portal's")

// A Lease is the right to work on a delivery. It names no time, so the portals'
// clocks need not agree: its holder has died if it stays equal for long enough.
// Each write checks its term, which fences off an earlier holder.
type Lease struct {
	delivery string
	term     int64 // grows with each holder
	beat     int64 // grows with each renewal, and is zero while there is no holder
}

// Free reports whether nobody holds the lease.
func (l Lease) Free() bool { return l.beat == 0 }

// Lease returns the state of a delivery's lease, or store.ErrNotFound.
func (s Store) Lease(ctx context.Context, delivery string) (Lease, error) {
	scan := func(rows *sql.Rows) (Lease, error) {
		l := Lease{delivery: delivery}
		err := rows.Scan(&l.term, &l.beat)
		return l, err
	}
	return store.First(ctx, s.db, scan, `SELECT term, beat FROM deliveries WHERE id = $1`, delivery)
}

// TakeLease takes a lease that is still as it was seen, and returns the delivery
// with the new one.
func (s Store) TakeLease(ctx context.Context, seen Lease) (Delivery, error) {
	const take = `UPDATE deliveries SET term = term + 1, guarded_term = guarded_term + 1, beat = 1
		WHERE id = $1 AND term = $2 AND beat = $3`
	var taken Delivery
	err := s.db.Write(ctx, func(tx *store.Tx) error {
		err := tx.MustAffect(ctx, ErrLeaseLost, take, seen.delivery, seen.term, seen.beat)
		if err != nil {
			return err
		}
		taken, err = find(ctx, tx, seen.delivery)
		return err
	})
	return taken, err
}

// update changes the delivery's row if the lease is still held, and otherwise returns
// ErrLeaseLost. The assignments refer to args as $3 and up.
func (l Lease) update(ctx context.Context, tx *store.Tx, assignments string, args ...any) error {
	statement := `UPDATE deliveries SET ` + assignments + ` WHERE id = $1 AND term = $2 AND beat > 0`
	return tx.MustAffect(ctx, ErrLeaseLost, statement, append([]any{l.delivery, l.term}, args...)...)
}

// moveCursor is the assignment that moves a delivery on to the read $3. It never moves it
// back, since a renewal may carry an older cursor than a batch that has just arrived.
const moveCursor = `after_read = CASE WHEN after_read < $3 THEN $3 ELSE after_read END`

// RenewLease shows that the holder is alive, and has dealt with all reads up to
// afterRead.
func (s Store) RenewLease(ctx context.Context, l Lease, afterRead int64) error {
	return s.db.Write(ctx, func(tx *store.Tx) error {
		return l.update(ctx, tx, moveCursor+`, beat = beat + 1`, afterRead)
	})
}

// ReleaseLease lets another portal go on at once, from afterRead.
func (s Store) ReleaseLease(ctx context.Context, l Lease, afterRead int64) error {
	return s.db.Write(ctx, func(tx *store.Tx) error {
		return l.update(ctx, tx, moveCursor+`, beat = 0`, afterRead)
	})
}

// MarkDelivered records that the events of some reads, in ascending order, have
// arrived, and that no read before them is waiting.
func (s Store) MarkDelivered(ctx context.Context, l Lease, readIDs []int64) error {
	last := readIDs[len(readIDs)-1]
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if err := l.update(ctx, tx, moveCursor+`, delivered_at = $4, fault = ''`, last, store.Now()); err != nil {
			return err
		}
		if l.delivery != Capture {
			return nil // only the repository's events are ever set aside
		}
		list, arg := s.db.IDList(readIDs)
		if err := s.forgetAttempts(ctx, tx, readIDs); err != nil {
			return err
		}
		return tx.Exec(ctx, `DELETE FROM set_aside WHERE read_id IN (SELECT value FROM `+list+`)`, arg)
	})
}

// MarkFault records why an attempt failed.
func (s Store) MarkFault(ctx context.Context, l Lease, fault string) error {
	fault = s.db.Storable(fault)
	return s.db.Write(ctx, func(tx *store.Tx) error { return l.update(ctx, tx, `fault = $3`, fault) })
}
