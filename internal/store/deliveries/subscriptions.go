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
	var added Delivery
	err := s.db.Change(ctx, "add subscription", auditSubject(id, sub.Query, sub.Destination), func(tx *store.Tx) error {
		// With this lock held, the query is not deleted.
		if err := tx.ReviseAccess(ctx); err != nil {
			return err
		}
		if _, err := queries.Find(ctx, tx, sub.Query); err != nil {
			return err
		}
		after, err := readBefore(ctx, tx, sub.Since)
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

// readBefore returns the ID that precedes the first read since a time, or else
// the latest ID.
func readBefore(ctx context.Context, tx *store.Tx, since time.Time) (int64, error) {
	if since.IsZero() {
		return store.Value[int64](ctx, tx, `SELECT `+latestRead)
	}
	const beforeFirst = `(SELECT id - 1 FROM reads WHERE read_at >= $1 ORDER BY read_at, id LIMIT 1)`
	return store.Value[int64](ctx, tx, `SELECT COALESCE(`+beforeFirst+`, `+latestRead+`)`, store.CeilMilli(since))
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
