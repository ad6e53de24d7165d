package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// A postgresConnector hands database/sql the connections of the pool, as postgresConns.
type postgresConnector struct {
	driver.Connector
	engine *postgres
}

func (c postgresConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, c.engine.explain(ctx, err)
	}
	inner, ok := conn.(*stdlib.Conn)
	if !ok {
		return nil, errors.Join(fmt.Errorf("unexpected driver connection %T", conn), conn.Close())
	}
	return &postgresConn{inner: inner, engine: c.engine}, nil
}

// inner gives the embedded connection a name that does not hide its method Conn.
type inner = *stdlib.Conn

// A postgresConn is pgx's connection, with three additions: a transaction begins with our
// settings, a wait is reported, and an error says what to do.
type postgresConn struct {
	inner
	engine *postgres
	// backend is the server's process during a transaction, and otherwise zero.
	backend int32
}

// Expressions that change a setting until the transaction ends, if it needs to be changed.
const (
	// durably keeps a commit from being confirmed before it is on disk.
	durably = `CASE WHEN current_setting('synchronous_commit') = 'off'
		THEN set_config('synchronous_commit', 'on', true) END`
	// withoutTransactionTimeout does nothing before PostgreSQL 17, which brought that limit.
	withoutTransactionTimeout = `CASE WHEN current_setting('transaction_timeout', true) <> '0'
		THEN set_config('transaction_timeout', '0', true) END`
)

// unlimited lifts the server's time limits for one transaction, whose only limit is then its
// context. An import must outlast them, and so must whoever waits for one.
const unlimited = `SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0;
	SELECT ` + withoutTransactionTimeout + `;`

// beginWrite makes each statement see what was committed before it got its lock, and makes the
// server drop a portal that is cut off while it holds one.
const beginWrite = `BEGIN ISOLATION LEVEL READ COMMITTED;` + unlimited + `
	SET LOCAL idle_in_transaction_session_timeout = '4s';
	SELECT pg_backend_pid(), ` + durably + `, ` + hearWarnings

// beginSnapshot is more patient, since a snapshot keeps out no change and its reader may be slow.
const beginSnapshot = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;` + unlimited + `
	SET LOCAL idle_in_transaction_session_timeout = '10min'; SET LOCAL tcp_user_timeout = '10min';
	SELECT pg_backend_pid()`

// BeginTx takes one round trip. Of the options it heeds only ReadOnly, which asks for a snapshot.
func (c *postgresConn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	if c.Conn().IsClosed() {
		return nil, driver.ErrBadConn
	}
	begin := beginWrite
	if opts.ReadOnly {
		begin = beginSnapshot
	}
	err := c.engine.attend(ctx, 0, begin, func() error {
		results, err := c.Conn().PgConn().Exec(ctx, begin).ReadAll()
		if err != nil {
			return err
		}
		pid, err := strconv.ParseInt(string(results[len(results)-1].Rows[0][0]), 10, 32)
		c.backend = int32(pid)
		return err
	})
	if err != nil {
		return nil, err
	}
	return postgresTx{ctx, c}, nil
}

// A postgresTx ends a transaction. If it cannot, because its context has ended, the pool
// closes the connection when it gets it back.
type postgresTx struct {
	ctx  context.Context
	conn *postgresConn
}

func (tx postgresTx) Commit() error {
	tx.conn.backend = 0
	tag, err := tx.conn.Conn().Exec(tx.ctx, `COMMIT`)
	if err != nil {
		return err
	}
	if tag.String() == "ROLLBACK" {
		return pgx.ErrTxCommitRollback
	}
	return checkReplicated(tx.conn.Conn().PgConn())
}

func (tx postgresTx) Rollback() error {
	tx.conn.backend = 0
	_, err := tx.conn.Conn().Exec(tx.ctx, `ROLLBACK`)
	return err
}

func (c *postgresConn) ExecContext(
	ctx context.Context, statement string, args []driver.NamedValue,
) (result driver.Result, err error) {
	err = c.engine.attend(ctx, c.backend, statement, func() error {
		result, err = c.inner.ExecContext(ctx, statement, args)
		return err
	})
	return result, err
}

// QueryContext returns with the first row, by when a query has got its locks.
func (c *postgresConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	var rows driver.Rows
	run := func() (err error) {
		rows, err = c.inner.QueryContext(ctx, query, args)
		return err
	}
	err := c.engine.attend(ctx, c.backend, query, run)
	if err != nil && c.backend == 0 {
		err = c.engine.outlastLock(ctx, query, run, err)
	}
	if more, ok := rows.(*stdlib.Rows); ok {
		return postgresRows{more, ctx, c.engine}, err
	}
	return rows, err
}

// postgresRows explain an error that comes after the first row.
type postgresRows struct {
	*stdlib.Rows
	ctx    context.Context
	engine *postgres
}

func (r postgresRows) Next(values []driver.Value) error {
	err := r.Rows.Next(values)
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return r.engine.explain(r.ctx, err)
}

// withPgx reaches the driver's own connection, for what database/sql cannot do.
func withPgx(ctx context.Context, conn *sql.Conn, use func(*pgx.Conn) error) error {
	return conn.Raw(func(driverConn any) error {
		c, ok := driverConn.(*postgresConn)
		if !ok {
			return fmt.Errorf("unexpected driver connection %T", driverConn)
		}
		return c.engine.explain(ctx, use(c.Conn()))
	})
}
