package deliveries

import (
	"context"
	"crypto/rand"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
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
}

// Subscribe adds a delivery.
func (s Store) Subscribe(ctx context.Context, sub Subscription) (Delivery, error) {
	const (
		insert = `INSERT INTO deliveries (id, query_name, destination, secret, created_at, after_read)
			VALUES ($1, $2, $3, $4, $5, $6)`
		count = `SELECT COUNT(*) FROM deliveries WHERE query_name <> ''`
	)
	id := strings.ToLower(rand.Text())
	sealed := s.db.Keys().Seal(nil, []byte(sub.Token), tokenOwner(id, sub.Destination))
	lastRead, err := s.db.LastRead(ctx)
	if err != nil {
		return Delivery{}, err
	}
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
		if err := tx.Exec(ctx, insert, id, sub.Query, sub.Destination, sealed, store.Now(), after); err != nil {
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
