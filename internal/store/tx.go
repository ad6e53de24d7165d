package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
)

// A Tx is a write transaction.
//
// # The order of locks
//
// There are six locks, named after rows of the table counters. A transaction holds those
// that it takes until it ends. It takes them in this order, and so cannot deadlock:
//
//  1. Tags, by [Tx.LockTags] or [Tx.ReserveTagIDs], to add tags or give them doors.
//  2. Access, by [Tx.LockAccess] or [Tx.ReviseAccess], to change gateways, tokens, doors,
//     key files or any other setting. The row 'rules' is changed only under this lock, or alone.
//  3. Reads, by [Tx.HoldReads] or [Tx.ReserveReadIDs]. In PostgreSQL, commits of reads
//     neither wait for HoldReads nor take any of the other locks.
//  4. Movements, by [Tx.LockMovements] or [Tx.ReserveMovementIDs], to change where tags are.
//  5. Alarms, by [Tx.ReserveAlarmEvents], to raise, end or acknowledge alarms.
//  6. Audit, by [Tx.Audit], which is therefore a transaction's last step.
//
// A transaction may skip a lock, or ask again for one that it holds. Taking one out of
// order is an error on both engines, although SQLite has only one writer at a time.
//
// In PostgreSQL a changed row is locked too. The rows of tags and grants are changed
// between the first lock and the second. An import may hold such a row for long, and
// whoever waited for it with a later lock would hold up every other change.
type Tx struct {
	tx     *sql.Tx
	conn   *sql.Conn // that tx runs on
	engine engine
	held   [lockCount]bool
}

// ErrUnchanged ends a transaction that has found nothing to change. Write rolls it back
// and reports success, so it leaves no entry in the audit trail.
var ErrUnchanged = errors.New("nothing to change")

// Write runs change in a transaction, and commits if it succeeds.
func (db *DB) Write(ctx context.Context, change func(*Tx) error) error {
	return write(ctx, db.engine, change)
}

func write(ctx context.Context, e engine, change func(*Tx) error) error {
	conn, err := e.writer().Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	tx, err := e.begin(ctx, conn)
	if err != nil {
		return err
	}
	return (&Tx{tx: tx, conn: conn, engine: e}).finish(change)
}

// finish runs change, and then commits or rolls back.
func (tx *Tx) finish(change func(*Tx) error) error {
	defer tx.tx.Rollback()
	err := change(tx)
	if errors.Is(err, ErrUnchanged) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := tx.tx.Commit(); err != nil {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
	}
	return nil
}

// QueryContext runs a query, or a statement that returns rows.
func (tx *Tx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return tx.tx.QueryContext(ctx, query, args...)
}

// QueryRowContext runs a query for a single row.
func (tx *Tx) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	return tx.tx.QueryRowContext(ctx, query, args...)
}

// Exec runs a statement.
func (tx *Tx) Exec(ctx context.Context, statement string, args ...any) error {
	_, err := tx.tx.ExecContext(ctx, statement, args...)
	return err
}

// Affected runs a statement, and returns the number of rows that it touched.
func (tx *Tx) Affected(ctx context.Context, statement string, args ...any) (int64, error) {
	result, err := tx.tx.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// MustAffect runs a statement, and returns ifNone if it touched no row.
func (tx *Tx) MustAffect(ctx context.Context, ifNone error, statement string, args ...any) error {
	n, err := tx.Affected(ctx, statement, args...)
	if err == nil && n == 0 {
		return ifNone
	}
	return err
}

// AtMost refuses the change with ErrInvalid if the query count finds more than limit of
// what. The caller must hold a lock that keeps other transactions from adding to them.
func (tx *Tx) AtMost(ctx context.Context, limit int, what, count string) error {
	n, err := Value[int](ctx, tx, count)
	if err != nil {
		return err
	}
	if n > limit {
		return fmt.Errorf("%w request: there can be %d %s, so delete one first", ErrInvalid, limit, what)
	}
	return nil
}

// A Target is where Insert puts rows.
type Target struct {
	Table   string
	Columns []string
	// OnConflict is the statement's ON CONFLICT clause. It may be empty.
	OnConflict string
}

// A RowSource yields column values, which the drivers take as []any. The slice may be
// reused for the next row.
type RowSource = iter.Seq2[[]any, error]

// Insert adds rows. No two of them may conflict with each other.
func (tx *Tx) Insert(ctx context.Context, into Target, rows RowSource) error {
	if commitsOverlap(tx.engine) {
		return insertBatches(ctx, tx, into, rows)
	}
	return insertEach(ctx, tx.conn, into, rows)
}

// Rows returns a source of rows that are in memory.
func Rows(rows [][]any) RowSource {
	return func(yield func([]any, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}
