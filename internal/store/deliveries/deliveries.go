// Package deliveries stores where EPCIS events go and how far each destination has got:
// the subscriptions and the repository, the leases by which portals share that work, and
// the events that the repository has refused.
package deliveries

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries/timetable"
	"github.com/hip-portal/hip-portal/internal/store/queries"
)

// Capture is the ID of the delivery to the repository.
const Capture = "capture"

// A Delivery is a destination of events, and how far it has got. Changes to the
// set of deliveries advance Counters.Access.
type Delivery struct {
	ID          string
	Query       queries.Query // zero for the repository
	Destination string
	CreatedAt   time.Time
	Controls
	// Since is the time at which a subscription was asked to start, if any.
	Since time.Time
	Run   Run
	// AfterRead is the ID of the last read that is dealt with.
	AfterRead int64
	// Backlog is how many read IDs follow it, whether or not they match. Those that
	// wait for the next run of a schedule are in Waiting instead, unless that run is overdue.
	Backlog, Waiting int64
	SetAside         int64
	DeliveredAt      time.Time // zero if nothing has been delivered
	Fault            string    // why the last attempt failed, if it did
	// Lease is the state of the lease when the delivery was fetched.
	Lease Lease
}

// A Store holds the deliveries of a database.
type Store struct{ db *store.DB }

// New returns the deliveries of db.
func New(db *store.DB) Store { return Store{db} }

const selectDeliveries = `
	SELECT d.id, d.query_name, COALESCE(q.definition, ''), d.destination, d.created_at, d.after_read,
	       ` + store.NewestRead + ` - d.after_read,
	       CASE WHEN d.query_name = '' THEN (SELECT COUNT(*) FROM set_aside) ELSE 0 END,
	       d.delivered_at, d.fault, d.term, d.beat,
	       d.epc_format, d.schedule, d.report_if_empty = 1, d.since, d.run_at, d.run_through, d.run_last, d.run_notice
	FROM deliveries d LEFT JOIN named_queries q ON q.name = d.query_name `

func scanDelivery(rows *sql.Rows) (d Delivery, err error) {
	var schedule string
	err = rows.Scan(&d.ID, &d.Query.Name, &d.Query.Definition, &d.Destination, store.Time(&d.CreatedAt), &d.AfterRead,
		&d.Backlog, &d.SetAside, store.Time(&d.DeliveredAt), &d.Fault, &d.Lease.term, &d.Lease.beat,
		&d.EPCFormat, &schedule, &d.ReportIfEmpty, store.Time(&d.Since),
		store.Time(&d.Run.At), &d.Run.Through, &d.Run.Last, &d.Run.Notice)
	if err == nil && schedule != "" {
		d.Schedule, err = timetable.Parse(schedule)
	}
	d.Lease.delivery = d.ID
	d.setWaitingApart()
	return d, err
}

// List returns all deliveries, from the oldest to the newest.
func (s Store) List(ctx context.Context) ([]Delivery, error) {
	return store.Collect(ctx, s.db, scanDelivery, selectDeliveries+`ORDER BY d.created_at, d.id`)
}

func find(ctx context.Context, tx *store.Tx, id string) (Delivery, error) {
	return store.First(ctx, tx, scanDelivery, selectDeliveries+`WHERE d.id = $1`, id)
}

// StartCapture adds the delivery to the repository, which starts at the oldest
// read. If there is one already, it keeps its place and gets the destination.
func (s Store) StartCapture(ctx context.Context, destination string) error {
	// The term starts at the present time, so that a lease on a deleted delivery cannot match the new row.
	const upsert = `
		INSERT INTO deliveries (id, query_name, destination, created_at, term, after_read)
		VALUES ($1, '', $2, $3, $3, (SELECT MIN(id) FROM (
			SELECT MIN(id) - 1 AS id FROM reads UNION ALL SELECT ` + store.SettledRead + `) AS starts))
		ON CONFLICT (id) DO UPDATE SET destination = excluded.destination
		WHERE deliveries.destination <> excluded.destination`
	return s.db.Change(ctx, "forward events", auditSubject(Capture, "", destination), func(tx *store.Tx) error {
		return tx.ChangeNamed(ctx, "delivery", Capture, store.ErrUnchanged, upsert, destination, store.Now())
	})
}

// Delete ends a delivery, and forgets what it has set aside.
func (s Store) Delete(ctx context.Context, id string) error {
	// With the row locked, the holder of the lease can set nothing more aside.
	const lockRow = `UPDATE deliveries SET fault = fault WHERE id = $1`
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.ChangeNamed(ctx, "delivery", id, store.ErrNotFound, lockRow); err != nil {
			return err
		}
		d, err := find(ctx, tx, id)
		if err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM deliveries WHERE id = $1`, id); err != nil {
			return err
		}
		if id == Capture {
			if err := tx.Exec(ctx, `DELETE FROM capture_attempts`); err != nil {
				return err
			}
		}
		subject := auditSubject(id, d.Query.Name, d.Destination)
		if d.SetAside > 0 {
			if err := tx.Exec(ctx, `DELETE FROM set_aside`); err != nil {
				return err
			}
			subject += fmt.Sprintf("; refused events given up: %d", d.SetAside)
		}
		return tx.Audit(ctx, "delete delivery", subject)
	})
}

// auditSubject names a delivery in the audit trail. Of the destination it gives only the
// scheme and the host, since the rest may be a secret.
func auditSubject(id, query, destination string) string {
	subject := id
	if query != "" {
		subject += " to " + query
	}
	if u, err := url.Parse(destination); err == nil {
		subject += ", for " + u.Scheme + "://" + u.Host
	}
	return subject
}
