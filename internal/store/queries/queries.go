// Package queries stores named EPCIS queries.
package queries

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/internal/store"
)

const maxQueries = 256

// A Query is an EPCIS query that is stored under a name. It never changes.
type Query struct {
	Name       string
	Definition string // JSON
}

// A Store holds the named queries of a database.
type Store struct{ db *store.DB }

// New returns the named queries of db.
func New(db *store.DB) Store { return Store{db} }

// Add stores a query under a name that is free.
func (s Store) Add(ctx context.Context, q Query) error {
	const insert = `INSERT INTO named_queries (name, definition) VALUES ($1, $2) ON CONFLICT DO NOTHING`
	return s.db.Change(ctx, "add query", q.Name, func(tx *store.Tx) error {
		if err := tx.ChangeNamed(ctx, "query", q.Name, store.ErrExists, insert, q.Definition); err != nil {
			return err
		}
		return tx.AtMost(ctx, maxQueries, "named queries", `SELECT COUNT(*) FROM named_queries`)
	})
}

// Delete deletes a query with its subscriptions.
func (s Store) Delete(ctx context.Context, name string) error {
	return s.db.Write(ctx, func(tx *store.Tx) error {
		err := tx.ChangeNamed(ctx, "query", name, store.ErrNotFound, `DELETE FROM named_queries WHERE name = $1`)
		if err != nil {
			return err
		}
		ended, err := store.Values[string](ctx, tx, `DELETE FROM deliveries WHERE query_name = $1 RETURNING id`, name)
		if err != nil {
			return err
		}
		subject := name
		for _, id := range ended {
			subject += ", with subscription " + id
		}
		return tx.Audit(ctx, "delete query", subject)
	})
}

// List returns all queries, in the order of names.
func (s Store) List(ctx context.Context) ([]Query, error) {
	return store.Collect(ctx, s.db, scanQuery, `SELECT name, definition FROM named_queries ORDER BY name`)
}

func scanQuery(rows *sql.Rows) (q Query, err error) {
	err = rows.Scan(&q.Name, &q.Definition)
	return q, err
}

// Get returns one query, or store.ErrNotFound.
func (s Store) Get(ctx context.Context, name string) (Query, error) { return Find(ctx, s.db, name) }

// Find returns one query as a transaction of another subject sees it, or store.ErrNotFound.
func Find(ctx context.Context, in store.Querier, name string) (Query, error) {
	if err := store.CheckName("query", name); err != nil {
		return Query{}, err
	}
	definition, err := store.Value[string](ctx, in, `SELECT definition FROM named_queries WHERE name = $1`, name)
	if errors.Is(err, store.ErrNotFound) {
		err = fmt.Errorf("query %q %w", name, err)
	}
	return Query{Name: name, Definition: definition}, err
}
