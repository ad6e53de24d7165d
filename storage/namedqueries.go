package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

const maxNamedQueries = 256

// A NamedQuery is an EPCIS query that was stored. It never changes.
type NamedQuery struct {
	Name       string
	Definition string // JSON
}

// AddNamedQuery stores a query under a name that is free.
func (s *Store) AddNamedQuery(ctx context.Context, q NamedQuery) error {
	return s.change(ctx, "add query", q.Name, func(t tx) error {
		err := t.changeAccess(ctx, "query", q.Name, ErrExists,
			`INSERT INTO named_queries (name, definition) VALUES ($1, $2) ON CONFLICT DO NOTHING`, q.Definition)
		if err != nil {
			return err
		}
		return t.atMost(ctx, maxNamedQueries, "named queries", `SELECT COUNT(*) FROM named_queries`)
	})
}

// atMost fails if a count is too high. The caller holds a counter's lock, so no
// other transaction adds to it.
func (t tx) atMost(ctx context.Context, limit int, what, count string) error {
	n, err := first(collect(ctx, t, scanOne[int], count))
	if err == nil && n > limit {
		err = fmt.Errorf("%w request: there can be %d %s, so delete one first", ErrInvalid, limit, what)
	}
	return err
}

// DeleteNamedQuery deletes a query with its subscriptions.
func (s *Store) DeleteNamedQuery(ctx context.Context, name string) error {
	return s.write(ctx, func(t tx) error {
		err := t.changeAccess(ctx, "query", name, ErrNotFound, `DELETE FROM named_queries WHERE name = $1`)
		if err != nil {
			return err
		}
		ended, err := collect(ctx, t, scanOne[string],
			`DELETE FROM deliveries WHERE query_name = $1 RETURNING id`, name)
		if err != nil {
			return err
		}
		subject := name
		for _, id := range ended {
			subject += ", with subscription " + id
		}
		return t.audit(ctx, "delete query", subject)
	})
}

// NamedQueries returns all queries, in the order of names.
func (s *Store) NamedQueries(ctx context.Context) ([]NamedQuery, error) {
	return collect(ctx, s.db, func(rows *sql.Rows) (q NamedQuery, err error) {
		err = rows.Scan(&q.Name, &q.Definition)
		return q, err
	}, `SELECT name, definition FROM named_queries ORDER BY name`)
}

// NamedQuery returns one query, or ErrNotFound.
func (s *Store) NamedQuery(ctx context.Context, name string) (NamedQuery, error) {
	return namedQuery(ctx, s.db, name)
}

func namedQuery(ctx context.Context, q querier, name string) (NamedQuery, error) {
	if err := checkName("query", name); err != nil {
		return NamedQuery{}, err
	}
	definition, err := first(collect(ctx, q, scanOne[string], `SELECT definition FROM named_queries WHERE name = $1`, name))
	if errors.Is(err, ErrNotFound) {
		err = fmt.Errorf("query %q %w", name, err)
	}
	return NamedQuery{name, definition}, err
}
