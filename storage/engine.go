package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"

	"github.com/pressly/goose/v3"
)

// An engine is what differs between PostgreSQL and SQLite. All other SQL is
// written once, in the dialect that they share.
type engine interface {
	reader() *sql.DB
	writer() *sql.DB
	// finder is a reader for look-ups all over a large index.
	finder() *sql.DB
	// migrations returns goose's dialect, and the folder under migrations/.
	migrations() (goose.Dialect, string)
	// listTables is a query for the names of the tables and views where ours belong.
	listTables() string
	// lockSchema keeps out other processes that call it.
	lockSchema(ctx context.Context) (unlock func(), err error)
	begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error)
	// snapshot begins a transaction that reads the database as it is now.
	snapshot(ctx context.Context) (*sql.Tx, error)
	reconnect()
	// checkRoom fails if the disk is full. An update that fits in its page does not.
	checkRoom(ctx context.Context) error
	// copy streams in any number of rows.
	copy(ctx context.Context, conn *sql.Conn, table string, columns []string, rows rowSource) error
	// insert is copy for a few rows, in one statement where that can be had. A
	// transaction that others wait for must use it: PostgreSQL waits for the end
	// of a COPY for ever, even if the client has been cut off.
	insert(ctx context.Context, conn *sql.Conn, table string, columns []string, onConflict string, rows rowSource) error
	// idList and blobList return a table named list, with the one column
	// "value", and the argument $1 that fills it.
	idList(ids []int64) (table string, arg any)
	blobList(blobs [][]byte) (table string, arg any)
	// like is the LIKE operator that ignores case.
	like() string
	// lineColumn is the type of a scratch table's line number.
	lineColumn() string
	// scratch adapts SQL that names its scratch tables temp.NAME. Without a schema,
	// such a name could reach another program's table.
	scratch(sql string) string
	// prepareScratch is called once a scratch table is full.
	prepareScratch(ctx context.Context, conn *sql.Conn, table string) error
	// stopSampling keeps a table's sealed values out of the query planner's statistics.
	stopSampling(ctx context.Context, t tx, table sealedTable) error
	// rewrite stores a small table afresh, without what was deleted from it. It may
	// return errInUse.
	rewrite(ctx context.Context, t tx, table sealedTable) error
	// emptyLog removes the earlier versions of rewritten tables from the write-ahead
	// log, if the engine lets a client do that. It may return errInUse.
	emptyLog(ctx context.Context) error
	close() error
}

// A rowSource yields column values, which the drivers take as []any. The slice
// may be reused for the next row.
type rowSource = iter.Seq2[[]any, error]

// ErrUnconfirmed means that a commit was sent and not answered. The change may
// or may not have been made.
var ErrUnconfirmed = errors.New("the database did not confirm the commit")

// A tx is a write transaction, with the connection that engine.copy needs.
type tx struct {
	*sql.Tx
	conn *sql.Conn
}

// errUnchanged ends a transaction that has found nothing to change. That is a success,
// and leaves no entry in the audit trail.
var errUnchanged = errors.New("nothing to change")

// write runs change in a transaction, and commits if it succeeds.
func (s *Store) write(ctx context.Context, change func(tx) error) error {
	conn, err := s.engine.writer().Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	return s.writeOn(ctx, conn, change)
}

func (s *Store) writeOn(ctx context.Context, conn *sql.Conn, change func(tx) error) error {
	t, err := s.engine.begin(ctx, conn)
	if err != nil {
		return err
	}
	defer t.Rollback()
	err = change(tx{t, conn})
	if errors.Is(err, errUnchanged) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := t.Commit(); err != nil {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
	}
	return nil
}

// changed runs a statement and reports whether it touched a row.
func (t tx) changed(ctx context.Context, statement string, args ...any) (bool, error) {
	result, err := t.ExecContext(ctx, statement, args...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}

// mustChange runs a statement, and returns errUnchanged if it touched no row.
func (t tx) mustChange(ctx context.Context, statement string, args ...any) error {
	changed, err := t.changed(ctx, statement, args...)
	if err == nil && !changed {
		return errUnchanged
	}
	return err
}

// A querier is a database, a connection or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// each runs a query and calls row for every row.
func each(ctx context.Context, q querier, row func(*sql.Rows) error, query string, args ...any) error {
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

// collect runs a query and returns what scan makes of each row.
func collect[T any](ctx context.Context, q querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	var all []T
	err := each(ctx, q, func(rows *sql.Rows) error {
		v, err := scan(rows)
		all = append(all, v)
		return err
	}, query, args...)
	return all, err
}

// scanOne is collect's scan for a query with one column.
func scanOne[T any](rows *sql.Rows) (v T, err error) {
	err = rows.Scan(&v)
	return v, err
}

// first returns the first of a query's results, or ErrNotFound.
func first[T any](all []T, err error) (T, error) {
	var none T
	switch {
	case err != nil:
		return none, err
	case len(all) == 0:
		return none, ErrNotFound
	}
	return all[0], nil
}
