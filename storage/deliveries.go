package storage

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// CaptureDelivery is the ID of the delivery to the repository.
const CaptureDelivery = "capture"

const maxSubscriptions = 32

// A Delivery is a destination of events, and how far it has got. Changes to the
// set of deliveries advance Revisions.Access.
type Delivery struct {
	ID          string
	Query       NamedQuery // zero for the repository
	Destination string
	CreatedAt   time.Time
	// AfterRead is the ID of the last read that is dealt with.
	AfterRead int64
	// Backlog is how many read IDs follow it, whether or not they match.
	Backlog     int64
	SetAside    int64
	DeliveredAt time.Time // zero if nothing has been delivered
	Fault       string    // why the last attempt failed, if it did
	// Lease is its state at the time of the query.
	Lease Lease
}

const selectDeliveries = `
	SELECT d.id, d.query_name, COALESCE(q.definition, ''), d.destination, d.created_at, d.after_read,
	       (SELECT value FROM counters WHERE name = 'reads') - d.after_read,
	       CASE WHEN d.query_name = '' THEN (SELECT COUNT(*) FROM set_aside) ELSE 0 END,
	       d.delivered_at, d.fault, d.term, d.beat
	FROM deliveries d LEFT JOIN named_queries q ON q.name = d.query_name `

func scanDelivery(rows *sql.Rows) (d Delivery, err error) {
	err = rows.Scan(&d.ID, &d.Query.Name, &d.Query.Definition, &d.Destination, timeColumn{&d.CreatedAt}, &d.AfterRead,
		&d.Backlog, &d.SetAside, timeColumn{&d.DeliveredAt}, &d.Fault, &d.Lease.term, &d.Lease.beat)
	d.Lease.delivery = d.ID
	return d, err
}

// Deliveries returns all deliveries, from the oldest to the newest.
func (s *Store) Deliveries(ctx context.Context) ([]Delivery, error) {
	return collect(ctx, s.db, scanDelivery, selectDeliveries+`ORDER BY d.created_at, d.id`)
}

// A Subscription asks for the events of a named query.
type Subscription struct {
	Query, Destination string
	// Token signs the requests. It may be empty.
	Token string
	// Since is the time of the first read to deliver. If it is zero, delivery
	// starts with the next read.
	Since time.Time
}

// Subscribe adds a delivery.
func (s *Store) Subscribe(ctx context.Context, sub Subscription) (d Delivery, err error) {
	id := strings.ToLower(rand.Text())
	err = s.change(ctx, "add subscription", deliveryName(id, sub.Query, sub.Destination), func(t tx) error {
		// With this lock held, the query is not deleted.
		if _, err := t.advance(ctx, accessCounter, 1); err != nil {
			return err
		}
		if _, err := namedQuery(ctx, t, sub.Query); err != nil {
			return err
		}
		after, err := readBefore(ctx, t, sub.Since)
		if err != nil {
			return err
		}
		_, err = t.ExecContext(ctx, `
			INSERT INTO deliveries (id, query_name, destination, secret, created_at, after_read)
			VALUES ($1, $2, $3, $4, $5, $6)`, id, sub.Query, sub.Destination,
			s.keys.secrets.seal(nil, []byte(sub.Token), subscriptionOwner(id, sub.Destination)), now(), after)
		if err != nil {
			return err
		}
		if d, err = first(collect(ctx, t, scanDelivery, selectDeliveries+`WHERE d.id = $1`, id)); err != nil {
			return err
		}
		return t.atMost(ctx, maxSubscriptions, "subscriptions", `SELECT COUNT(*) FROM deliveries WHERE query_name <> ''`)
	})
	return d, err
}

// readBefore returns the ID that precedes the first read since a time, or else
// the latest ID.
func readBefore(ctx context.Context, q querier, since time.Time) (int64, error) {
	const latest = `SELECT value FROM counters WHERE name = 'reads'`
	if since.IsZero() {
		return first(collect(ctx, q, scanOne[int64], latest))
	}
	return first(collect(ctx, q, scanOne[int64],
		`SELECT COALESCE((SELECT id - 1 FROM reads WHERE read_at >= $1 ORDER BY read_at, id LIMIT 1), (`+latest+`))`, ceilMilli(since)))
}

// SignatureToken returns the token of a subscription.
func (s *Store) SignatureToken(ctx context.Context, d Delivery) ([]byte, error) {
	sealed, err := first(collect(ctx, s.db, scanOne[[]byte], `SELECT secret FROM deliveries WHERE id = $1`, d.ID))
	if err != nil {
		return nil, err
	}
	return s.keys.secrets.open(sealed, subscriptionOwner(d.ID, d.Destination))
}

func subscriptionOwner(id, destination string) []byte {
	return []byte("subscription " + id + " " + destination)
}

// StartCapture adds the delivery to the repository, which starts at the oldest
// read. If there is one already, it keeps its place and gets the destination.
func (s *Store) StartCapture(ctx context.Context, destination string) error {
	return s.write(ctx, func(t tx) error {
		// The first term is the time, so that no lease from before a deletion fits.
		err := t.changeAccess(ctx, "delivery", CaptureDelivery, errUnchanged, `
		INSERT INTO deliveries (id, query_name, destination, created_at, term, after_read)
		VALUES ($1, '', $2, $3, $3,
		        COALESCE((SELECT MIN(id) - 1 FROM reads), (SELECT value FROM counters WHERE name = 'reads')))
		ON CONFLICT (id) DO UPDATE SET destination = excluded.destination
		WHERE deliveries.destination <> excluded.destination`, destination, now())
		if err != nil {
			return err
		}
		return t.audit(ctx, "forward events", deliveryName(CaptureDelivery, "", destination))
	})
}

// DeleteDelivery ends a delivery, and forgets what it has set aside.
func (s *Store) DeleteDelivery(ctx context.Context, id string) error {
	return s.write(ctx, func(t tx) error {
		// The first statement only finds and locks the row, and tells the portals.
		err := t.changeAccess(ctx, "delivery", id, ErrNotFound, `UPDATE deliveries SET fault = fault WHERE id = $1`)
		if err != nil {
			return err
		}
		d, err := first(collect(ctx, t, scanDelivery, selectDeliveries+`WHERE d.id = $1`, id))
		if err != nil {
			return err
		}
		if _, err := t.ExecContext(ctx, `DELETE FROM deliveries WHERE id = $1`, id); err != nil {
			return err
		}
		subject := deliveryName(id, d.Query.Name, d.Destination)
		if d.SetAside > 0 {
			if _, err := t.ExecContext(ctx, `DELETE FROM set_aside`); err != nil {
				return err
			}
			subject += fmt.Sprintf("; refused events given up: %d", d.SetAside)
		}
		return t.audit(ctx, "delete delivery", subject)
	})
}

// deliveryName is for the audit trail. Of the destination it has only the scheme and
// the host, since the rest may be a secret.
func deliveryName(id, query, destination string) string {
	name := id
	if query != "" {
		name += " to " + query
	}
	if u, err := url.Parse(destination); err == nil {
		name += ", for " + u.Scheme + "://" + u.Host
	}
	return name
}
