package deliveries

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Run is one turn of a subscription that has a schedule. It is stored before anything is
// sent, so that the next holder of the lease finishes it and does not begin it again.
type Run struct {
	// At is when it began, or zero before the first run.
	At time.Time
	// Through is the last read that it covers, and where the cursor is at its end.
	Through int64
	// Last is the highest read that it has to send. It is below Through if a count cuts the
	// run short, and it falls as a run sends the newest events first.
	Last int64
	// Notice is what it has yet to send in place of events, if anything.
	Notice Notice
}

// A Notice tells a webhook why a run has no events.
type Notice string

// The notices.
const (
	NothingMatched Notice = "empty"
	TooManyMatched Notice = "too_large"
)

// overdue is how late a run may begin before the reads that wait for it count as a backlog.
const overdue = time.Minute

// NextRun returns when the next run is due. It is zero for a stream.
func (d Delivery) NextRun() time.Time {
	if d.Run.At.IsZero() {
		return d.Schedule.Next(d.CreatedAt)
	}
	return d.Schedule.Next(d.Run.At)
}

// setWaitingApart takes the reads that are not due yet out of the backlog.
func (d *Delivery) setWaitingApart() {
	if d.Schedule.IsZero() || time.Since(d.NextRun()) > overdue {
		return
	}
	newest := d.AfterRead + d.Backlog
	d.Waiting = newest - max(d.Run.Through, d.AfterRead)
	d.Backlog = max(d.Run.Last-d.AfterRead, 0)
}

// SaveRun stores a run, and that all reads up to afterRead are dealt with. Notified says
// that the webhook has just confirmed a document.
func (s Store) SaveRun(ctx context.Context, l Lease, afterRead int64, r Run, notified bool) error {
	assignments := moveCursor + `, run_at = $4, run_through = $5, run_last = $6, run_notice = $7, fault = ''`
	args := []any{afterRead, r.At.UnixMilli(), r.Through, r.Last, string(r.Notice)}
	if notified {
		assignments += `, delivered_at = $8`
		args = append(args, store.Now())
	}
	return s.db.Write(ctx, func(tx *store.Tx) error { return l.update(ctx, tx, assignments, args...) })
}
