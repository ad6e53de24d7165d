package store

import (
	"context"
	"database/sql"
)

// A Querier is a database or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// QueryContext runs a query outside any transaction. Changes go through Write.
func (db *DB) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return db.engine.reader().QueryContext(ctx, query, args...)
}

// View runs queries that all see the database at one moment. It is for long work: they may
// take longer than the server allows other queries, at the price of two more round trips.
// It holds a connection, so look must not use the DB.
func (db *DB) View(ctx context.Context, look func(Querier) error) error {
	snapshot, err := db.engine.snapshot(ctx)
	if err != nil {
		return err
	}
	defer snapshot.Rollback()
	return look(snapshot)
}

// Finder returns a Querier that is faster for look-ups all over a large index. A query
// that reads a whole table would pay for that in memory.
func (db *DB) Finder() Querier { return db.engine.finder() }

// Each runs a query and calls row for every row.
func Each(ctx context.Context, q Querier, row func(*sql.Rows) error, query string, args ...any) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := row(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// A Scan makes a T of the current row.
type Scan[T any] = func(*sql.Rows) (T, error)

// Collect runs a query and returns what scan makes of each row.
func Collect[T any](ctx context.Context, q Querier, scan Scan[T], query string, args ...any) ([]T, error) {
	var all []T
	keep := func(rows *sql.Rows) error {
		v, err := scan(rows)
		all = append(all, v)
		return err
	}
	err := Each(ctx, q, keep, query, args...)
	return all, err
}

// First runs a query and returns what scan makes of the first row, or ErrNotFound.
func First[T any](ctx context.Context, q Querier, scan Scan[T], query string, args ...any) (T, error) {
	var none T
	all, err := Collect(ctx, q, scan, query, args...)
	if err != nil {
		return none, err
	}
	if len(all) == 0 {
		return none, ErrNotFound
	}
	return all[0], nil
}

// Values runs a query for one column, and returns all its values.
func Values[T any](ctx context.Context, q Querier, query string, args ...any) ([]T, error) {
	return Collect(ctx, q, scanValue[T], query, args...)
}

// Value runs a query for one column, and returns its first value or ErrNotFound.
func Value[T any](ctx context.Context, q Querier, query string, args ...any) (T, error) {
	return First(ctx, q, scanValue[T], query, args...)
}

func scanValue[T any](rows *sql.Rows) (v T, err error) {
	err = rows.Scan(&v)
	return v, err
}

// IDList lets a query take any number of IDs as its argument $1. It returns the SQL of a
// table named list, whose one column is named value, and the argument that fills it.
func (db *DB) IDList(ids []int64) (table string, arg any) { return db.engine.idList(ids) }

// BlobList does for byte strings what IDList does for IDs.
func (db *DB) BlobList(blobs [][]byte) (table string, arg any) { return db.engine.blobList(blobs) }
