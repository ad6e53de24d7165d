package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

const (
	// minPoolSize leaves connections for commits while the API uses its share.
	minPoolSize    = 20
	connectTimeout = 5 * time.Second
	// hostTimeout replaces connectTimeout where there is another host to try.
	hostTimeout = time.Second
	// schemaLockID is an arbitrary key for pg_advisory_lock: "HIP-T".
	schemaLockID = 0x4849502d54
)

// sessionSettings make each statement see what was committed before it got its
// lock, make the server drop a portal that is cut off while it holds one, and keep
// a commit from being confirmed before it is on disk.
const sessionSettings = `
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
	SET default_transaction_isolation = 'read committed';
	SET idle_in_transaction_session_timeout = '4s';
	SET tcp_keepalives_idle = 2; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 3;
	SET tcp_user_timeout = '5s'`

type postgres struct {
	pool *pgxpool.Pool
	db   *sql.DB
}

func openPostgres(ctx context.Context, url string) (*postgres, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		// pgx quotes the string, and cannot always find the password in a broken one.
		return nil, errors.New("the database URL is not understood: " +
			"write it as postgres://USER:PASSWORD@HOST:PORT/NAME, with special characters percent-escaped")
	}
	cfg.MaxConns = max(cfg.MaxConns, minPoolSize)
	findPrimary(&cfg.ConnConfig.Config)
	cfg.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, sessionSettings)
		return err
	}
	if params := cfg.ConnConfig.RuntimeParams; params["application_name"] == "" {
		params["application_name"] = "hip-portal"
	}
	pool, err := pgxpool.NewWithConfig(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if err := pool.Ping(ctx); err != nil {
		pool.Close()
		return nil, fmt.Errorf("PostgreSQL: %w", err)
	}
	return &postgres{pool, stdlib.OpenDBFromPool(pool)}, nil
}

func postgresLocation(url string) string {
	cfg, err := pgconn.ParseConfig(url)
	if err != nil {
		return "PostgreSQL"
	}
	// Unless the URL names a database, the server takes the user's name for it.
	name := cmp.Or(cfg.Database, cfg.User)
	return fmt.Sprintf("the PostgreSQL database %q at %s, port %d", name, cfg.Host, cfg.Port)
}

// findPrimary makes a URL with several hosts lead to the one that takes commits.
func findPrimary(cfg *pgconn.Config) {
	isAnotherHost := func(f *pgconn.FallbackConfig) bool { return f.Host != cfg.Host || f.Port != cfg.Port }
	if !slices.ContainsFunc(cfg.Fallbacks, isAnotherHost) {
		cfg.ConnectTimeout = cmp.Or(cfg.ConnectTimeout, connectTimeout)
		return
	}
	cfg.ConnectTimeout = cmp.Or(cfg.ConnectTimeout, hostTimeout)
	if cfg.ValidateConnect == nil {
		cfg.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
}

func (p *postgres) reader() *sql.DB { return p.db }
func (p *postgres) finder() *sql.DB { return p.db }
func (p *postgres) writer() *sql.DB { return p.db }

func (*postgres) migrations() (goose.Dialect, string) { return goose.DialectPostgres, "postgres" }

// listTables looks only at the first schema of the search path. Ours are created
// there, so no table in a later schema can be taken for one of them.
func (*postgres) listTables() string {
	return `SELECT relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
		WHERE nspname = current_schema() AND relkind IN ('r', 'p', 'v', 'm', 'f')`
}

func (p *postgres) lockSchema(ctx context.Context) (func(), error) {
	pooled, err := p.pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	// The lock lasts as long as the connection, so that must not be reused.
	conn := pooled.Hijack()
	unlock := func() { _ = conn.Close(context.WithoutCancel(ctx)) }
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock($1)`, int64(schemaLockID)); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

func (*postgres) begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error) {
	return conn.BeginTx(ctx, nil)
}

// snapshot lifts the time limits of sessionSettings. They free the locks of a portal that
// is cut off, but a snapshot takes none, and its reader may be slow.
func (p *postgres) snapshot(ctx context.Context) (*sql.Tx, error) {
	tx, err := p.db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return nil, err
	}
	const lift = `SET LOCAL idle_in_transaction_session_timeout = '10min'; SET LOCAL tcp_user_timeout = '10min'`
	if _, err := tx.ExecContext(ctx, lift); err != nil {
		return nil, errors.Join(err, tx.Rollback())
	}
	return tx, nil
}

func (p *postgres) reconnect() { p.pool.Reset() }

// checkRoom has the server spill about 250 KB to a temporary file. That takes no
// privilege, and adds nothing to the write-ahead log, without room for which the
// server would stop.
func (p *postgres) checkRoom(ctx context.Context) error {
	const overTempFileLimit = "53400"
	const spill = `SELECT set_config('work_mem', '64kB', true); SELECT count(*) FROM generate_series(1, 18000)`
	_, err := p.pool.Exec(ctx, spill)
	if postgresCode(err) == overTempFileLimit {
		return nil
	}
	return err
}

// postgresCode returns the SQLSTATE of an error from the server, and "" for any other.
func postgresCode(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	return ""
}

func (*postgres) copy(ctx context.Context, conn *sql.Conn, table string, columns []string, rows RowSource) error {
	next, stop := iter.Pull2(rows)
	defer stop()
	// pgx sends the source's error to the server and returns the server's
	// echo, which has lost its type.
	var sourceErr error
	source := pgx.CopyFromFunc(func() (row []any, _ error) {
		row, sourceErr, _ = next()
		return row, sourceErr
	})
	err := withPgx(conn, func(c *pgx.Conn) error {
		_, err := c.CopyFrom(ctx, strings.Split(table, "."), columns, source)
		return err
	})
	if sourceErr != nil {
		return sourceErr
	}
	return err
}

// withPgx reaches the driver's own connection, for what database/sql cannot do.
func withPgx(conn *sql.Conn, use func(*pgx.Conn) error) error {
	return conn.Raw(func(driverConn any) error {
		c, ok := driverConn.(*stdlib.Conn)
		if !ok {
			return fmt.Errorf("unexpected driver connection %T", driverConn)
		}
		return use(c.Conn())
	})
}

// insert sends an array for each column, which holds int64, string or []byte.
func (*postgres) insert(ctx context.Context, conn *sql.Conn, into Target, rows RowSource) error {
	arrays := make([]any, len(into.Columns))
	casts := make([]string, len(into.Columns))
	for row, err := range rows {
		if err != nil {
			return err
		}
		for i, value := range row {
			switch v := value.(type) {
			case int64:
				casts[i] = "bigint"
				appendTo(&arrays[i], v)
			case string:
				casts[i] = "text"
				appendTo(&arrays[i], v)
			case []byte:
				casts[i] = "bytea"
				appendTo(&arrays[i], v)
			default:
				return fmt.Errorf("column %s cannot take a %T", into.Columns[i], value)
			}
		}
	}
	if arrays[0] == nil { // there was no row
		return nil
	}
	for i := range casts {
		casts[i] = fmt.Sprintf("$%d::%s[]", i+1, casts[i])
	}
	statement := fmt.Sprintf(`INSERT INTO %s (%s) SELECT * FROM unnest(%s) %s`,
		into.Table, strings.Join(into.Columns, ", "), strings.Join(casts, ", "), into.OnConflict)
	_, err := conn.ExecContext(ctx, statement, arrays...)
	return err
}

// appendTo appends to an argument that holds a []T, or nothing yet.
func appendTo[T any](array *any, v T) {
	values, _ := (*array).([]T)
	values = append(values, v)
	*array = values
}

func (*postgres) idList(ids []int64) (string, any) {
	return `unnest($1::bigint[]) AS list (value)`, ids
}

func (*postgres) blobList(blobs [][]byte) (string, any) {
	return `unnest($1::bytea[]) AS list (value)`, blobs
}

func (*postgres) like() string { return "ILIKE" }

// lineColumn has no index: PostgreSQL joins scratch tables by hashing.
func (*postgres) lineColumn() string { return "BIGINT" }

func (*postgres) scratch(sql string) string { return strings.ReplaceAll(sql, "temp.", "pg_temp.") }

// prepareScratch gathers statistics, as autovacuum does for other tables.
func (*postgres) prepareScratch(ctx context.Context, conn *sql.Conn, table string) error {
	_, err := conn.ExecContext(ctx, `ANALYZE `+table+` (line)`)
	return err
}

func (p *postgres) close() error {
	defer p.pool.Close()
	return p.db.Close()
}
