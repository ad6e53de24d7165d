package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A session names who and where our connections are, as the server sees it. A pooler may
// have changed what the URL says.
type session struct{ role, database, schema string }

// survey makes a first connection, to learn what the others must be told when they start.
func (p *postgres) survey(ctx context.Context, cfg *pgconn.Config) error {
	p.session = session{role: cfg.User, database: cmp.Or(cfg.Database, cfg.User)}
	conn, err := pgconn.ConnectConfig(ctx, cfg)
	if err != nil {
		return p.explain(ctx, err)
	}
	defer closeConn(ctx, conn)
	// Until the server has answered, a pooler is the likely reason for a wait.
	p.pooled.Store(true)
	// The fifth column is the first schema of the search path that exists, usable or not.
	const query = `SELECT pg_backend_pid(), current_user, current_database(), COALESCE(current_schema(), ''),
		COALESCE((SELECT nspname FROM regexp_split_to_table(current_setting('search_path'), ',') AS entry
			JOIN pg_namespace ON btrim(entry) IN (nspname, '"' || nspname || '"') LIMIT 1), ''),
		to_regclass(quote_ident(current_schema()) || '.fingerprints') IS NOT NULL,
		to_regprocedure(quote_ident(current_schema()) || '.` + encodingFunction + `') IS NOT NULL`
	row, err := p.askRow(ctx, conn, query)
	if err != nil {
		return err
	}
	pid, listedSchema, hasTables, hasEncoding := row[0], row[4], row[5] == "t", row[6] == "t"
	p.session = session{role: row[1], database: row[2], schema: row[3]}
	if p.session.schema == "" {
		return p.session.lacksSchema(listedSchema)
	}
	p.pooled.Store(pid != backendKey(conn))

	// The first release named no encoding, and so used the one that this connection has.
	p.charset = charset{client: utf8Name, server: conn.ParameterStatus("server_encoding")}
	switch {
	case hasEncoding:
		row, err = p.askRow(ctx, conn, `SELECT `+encodingFunction)
		if err != nil {
			return err
		}
		p.charset.client = row[0]
	case hasTables:
		p.charset.client = conn.ParameterStatus("client_encoding")
	}
	return nil
}

// encodingFunction returns the client encoding in which the database's texts were written.
const encodingFunction = "portal_text_encoding()"

// backendKey returns the process ID that a connection was given at its start. A server gives
// its own, which is pg_backend_pid(). A pooler has to make one up.
func backendKey(conn *pgconn.PgConn) string { return strconv.FormatUint(uint64(conn.PID()), 10) }

// askRow runs a query for one row as a transaction of its own. It returns nil for no row.
func (p *postgres) askRow(ctx context.Context, conn *pgconn.PgConn, query string) (row []string, err error) {
	query = unlimited + query
	var results []*pgconn.Result
	err = p.attend(ctx, 0, query, func() error {
		results, err = conn.Exec(ctx, query).ReadAll()
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, value := range slices.Concat(results[len(results)-1].Rows...) {
		row = append(row, string(value))
	}
	return row, nil
}

// closeConn also waits until a query that was interrupted has been cancelled. A process
// that ended before that would leave the query running.
func closeConn(ctx context.Context, conn *pgconn.PgConn) {
	_ = conn.Close(context.WithoutCancel(ctx))
	// pgx would wait for the other side to close, which a pooler does not while the query is queued.
	conn.Conn().Close()
	<-conn.CleanupDone()
}

// chooseQueryMode keeps prepared statements out of a pooler's sessions. A connection then
// remembers only the types of each statement, which keeps a query to one round trip.
func (p *postgres) chooseQueryMode(_ context.Context, cfg *pgx.ConnConfig) error {
	if p.pooled.Load() {
		cfg.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
		cfg.DescriptionCacheCapacity = max(cfg.DescriptionCacheCapacity, 1)
	}
	return nil
}

// directSettings make the server drop the connections of a portal that is cut off. They
// also keep a query outside a transaction from failing as a serializable one can. They have
// no effect, and return no row, unless the backend's process ID is the one that follows.
const directSettings = `SELECT set_config('default_transaction_isolation', 'read committed', false),
	set_config('tcp_keepalives_idle', '2', false), set_config('tcp_keepalives_interval', '1', false),
	set_config('tcp_keepalives_count', '3', false), set_config('tcp_user_timeout', '5s', false)
	WHERE pg_backend_pid() = `

// adopt sets up a new connection, if it has its server session to itself.
func (p *postgres) adopt(ctx context.Context, conn *pgx.Conn) error {
	if p.pooled.Load() && conn.Config().DefaultQueryExecMode == pgx.QueryExecModeCacheDescribe {
		return nil
	}
	row, err := p.askRow(ctx, conn.PgConn(), directSettings+backendKey(conn.PgConn()))
	if err != nil {
		return fmt.Errorf("set up a connection: %w", err)
	}
	if row == nil {
		p.pooled.Store(true)
		return errPoolerAppeared
	}
	return nil
}

// errPoolerAppeared refuses a connection that was made for a server, and has led to a
// pooler. That can follow a failover. The next one is made for a pooler.
var errPoolerAppeared = errors.New("the database's address now leads to a pooler: try again")
