package deliveries

import (
	"context"
	"crypto/rand"
	"database/sql"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries/timetable"
	"github.com/hip-portal/hip-portal/internal/store/queries"
)

const maxSubscriptions = 32

// A Subscription asks for the events of a named query.
type Subscription struct {
	Query, Destination string
	// Token signs the requests. It may be empty.
	Token string
	// Since is the time of the first read to deliver. If it is zero, delivery
	// starts with the next read.
	Since time.Time
	Controls
}

// The values of GS1-EPC-Format that name a form.
const (
	URNs         = "Always_EPC_URN"
	DigitalLinks = "Always_GS1_Digital_Link"
)

// Controls say when a subscription's events are sent, and how. The zero value streams URNs.
type Controls struct {
	// EPCFormat is a value of GS1-EPC-Format, or empty. All but DigitalLinks mean URNs.
	EPCFormat string
	// Schedule is zero for a stream.
	Schedule timetable.Timetable
	// ReportIfEmpty has a run without events send an empty document.
	ReportIfEmpty bool
}

// Subscribe adds a delivery.
func (s Store) Subscribe(ctx context.Context, sub Subscription) (Delivery, error) {
	const (
		insert = `INSERT INTO deliveries (id, query_name, destination, secret, created_at, after_read,
				epc_format, schedule, report_if_empty, since, guarded_term)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`
		count = `SELECT COUNT(*) FROM deliveries WHERE query_name <> ''`
	)
	id := strings.ToLower(rand.Text())
	sealed := s.db.Keys().Seal(nil, []byte(sub.Token), tokenOwner(id, sub.Destination))
	lastRead, err := s.db.LastRead(ctx)
	if err != nil {
		return Delivery{}, err
	}
	reportIfEmpty := 0
	if sub.ReportIfEmpty {
		reportIfEmpty = 1
	}
	since := sql.NullInt64{Int64: sub.Since.UnixMilli(), Valid: !sub.Since.IsZero()}
	// This keeps the lease from portals that can only stream URNs.
	guardedTerm := sql.NullInt64{Valid: sub.EPCFormat == DigitalLinks || !sub.Schedule.IsZero()}
	var added Delivery
	err = s.db.Change(ctx, "add subscription", auditSubject(id, sub.Query, sub.Destination), func(tx *store.Tx) error {
		// With this lock held, the query is not deleted.
		if err := tx.ReviseAccess(ctx); err != nil {
			return err
		}
		if _, err := queries.Find(ctx, tx, sub.Query); err != nil {
			return err
		}
		after, err := readBefore(ctx, tx, sub.Since, lastRead)
		if err != nil {
			return err
		}
		err = tx.Exec(ctx, insert, id, sub.Query, sub.Destination, sealed, store.Now(), after,
			sub.EPCFormat, sub.Schedule.String(), reportIfEmpty, since, guardedTerm)
		if err != nil {
			return err
		}
		added, err = find(ctx, tx, id)
		if err != nil {
			return err
		}
		return tx.AtMost(ctx, maxSubscriptions, "subscriptions", count)
	})
	return added, err
}

// overtaking is how much later a read's time can be than that of one with a higher ID. A
// portal notes the time before it commits, and gives the commit far less than this.
const overtaking = 10 * time.Second

// readBefore returns the ID that precedes all reads since a time, and is at most lastRead.
func readBefore(ctx context.Context, tx *store.Tx, since time.Time, lastRead int64) (int64, error) {
	if since.IsZero() {
		return lastRead, nil
	}
	// The "+ 0" keeps the planner on the index of times.
	const query = `SELECT COALESCE(MIN(id + 0) - 1, $3) FROM reads
		WHERE read_at BETWEEN $1 AND (SELECT MIN(read_at) FROM reads WHERE read_at >= $1) + $2`
	before, err := store.Value[int64](ctx, tx, query, store.CeilMilli(since), overtaking.Milliseconds(), lastRead)
	return min(before, lastRead), err
}

// SignatureToken returns the token of a subscription.
func (s Store) SignatureToken(ctx context.Context, d Delivery) ([]byte, error) {
	sealed, err := store.Value[[]byte](ctx, s.db, `SELECT secret FROM deliveries WHERE id = $1`, d.ID)
	if err != nil {
		return nil, err
	}
	return s.db.Keys().Open(sealed, tokenOwner(d.ID, d.Destination))
}

// tokenOwner binds a sealed token to its subscription and its destination.
func tokenOwner(id, destination string) []byte {
	return []byte("subscription " + id + " " + destination)
}
