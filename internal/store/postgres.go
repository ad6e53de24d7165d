package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	// minPoolSize leaves connections for commits while the API uses its share.
	minPoolSize    = 20
	connectTimeout = 5 * time.Second
	// hostTimeout replaces connectTimeout where there is another host to try.
	hostTimeout = time.Second
)

// postgres reaches the server directly, or through a pooler such as pgbouncer. A pooler
// lends a server session for one transaction, and then gives it to another client. So
// nothing here may outlast its transaction: no setting, lock or temporary table. Only
// postgressession.go makes an exception, where it has found that there is no pooler.
type postgres struct {
	pool *pgxpool.Pool
	db   *sql.DB

	// pooled is set for good once a connection has turned out to lead to a pooler.
	pooled  atomic.Bool
	session session
	charset charset
	lookout *lookout
	waits   *waitLog
}

func openPostgres(ctx context.Context, url string) (*postgres, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		// pgx quotes the string, and cannot always find the password in a broken one.
		return nil, errors.New("the database URL is not understood: " +
			"write it as postgres://USER:PASSWORD@HOST:PORT/NAME, with special characters percent-escaped")
	}
	server := &cfg.ConnConfig.Config
	findPrimary(server)
	if server.RuntimeParams["application_name"] == "" {
		server.RuntimeParams["application_name"] = "hip-portal"
	}
	p := &postgres{waits: newWaitLog(ctx)}
	p.lookout = newLookout(ctx, cfg.ConnConfig.Copy(), &p.pooled)
	if err := p.survey(ctx, server); err != nil {
		p.lookout.close()
		return nil, fmt.Errorf("PostgreSQL: %w", err)
	}
	// A pooler follows this parameter, and sets it in whichever session it lends.
	server.RuntimeParams["client_encoding"] = p.charset.client
	cfg.MaxConns = max(cfg.MaxConns, minPoolSize)
	server.OnNotice = noteUnreplicated
	cfg.BeforeConnect = p.chooseQueryMode
	cfg.AfterConnect = p.adopt
	p.pool, err = pgxpool.NewWithConfig(ctx, cfg)
	if err != nil {
		p.lookout.close()
		return nil, err
	}
	p.db = sql.OpenDB(postgresConnector{stdlib.GetPoolConnector(p.pool), p})
	p.db.SetMaxIdleConns(0) // idle ones belong in the pool beneath
	return p, nil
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

func (p *postgres) notices() *waitLog { return p.waits }

func (p *postgres) texts() charset { return p.charset }

func (*postgres) begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error) {
	return conn.BeginTx(ctx, nil)
}

func (p *postgres) snapshot(ctx context.Context) (*sql.Tx, error) {
	return p.db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
}

func (p *postgres) reconnect() { p.pool.Reset() }

// checkRoom has the server spill about 250 KB to a temporary file. That takes no
// privilege, and adds nothing to the write-ahead log, without room for which the
// server would stop.
func (p *postgres) checkRoom(ctx context.Context) error {
	const spill = `SELECT set_config('work_mem', '64kB', true); SELECT count(*) FROM generate_series(1, 18000)`
	_, err := p.db.ExecContext(ctx, spill)
	if postgresCode(err) == overTempFileLimit {
		return nil
	}
	return err
}

func (p *postgres) close() error {
	p.lookout.close()
	defer p.pool.Close()
	return p.db.Close()
}
