package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// postgresScratch does everything in one transaction, and its tables end with that.
type postgresScratch struct {
	engine *postgres
	conn   *sql.Conn
	tx     *sql.Tx // nil until the first table is made
}

func (p *postgres) scratch(conn *sql.Conn) scratchSpace {
	return &postgresScratch{engine: p, conn: conn}
}

func (*postgresScratch) adapt(statement string) string {
	return strings.ReplaceAll(statement, "temp.", "pg_temp.")
}

func (s *postgresScratch) begin(ctx context.Context) (_ *sql.Tx, err error) {
	if s.tx == nil {
		s.tx, err = s.engine.begin(ctx, s.conn)
	}
	return s.tx, err
}

// create gives the table no index, since PostgreSQL joins scratch tables by hashing. The
// first release could leave one of the same name in a pooler's session.
func (s *postgresScratch) create(ctx context.Context, table ScratchTable) error {
	tx, err := s.begin(ctx)
	if err != nil {
		return err
	}
	const create = `DROP TABLE IF EXISTS %[1]s; CREATE TEMPORARY TABLE %[1]s (line BIGINT, %s) ON COMMIT DROP`
	_, err = tx.ExecContext(ctx, fmt.Sprintf(create, s.adapt(table.Name), table.Columns))
	return err
}

func (s *postgresScratch) load(ctx context.Context, table ScratchTable, columns []string, rows RowSource) error {
	fill := s.stream
	if s.engine.pooled.Load() {
		fill = s.spoolAndSend
	}
	if err := fill(ctx, table, columns, rows); err != nil {
		return err
	}
	// Autovacuum gathers the statistics of other tables.
	_, err := s.tx.ExecContext(ctx, `ANALYZE `+s.adapt(table.Name)+` (line)`)
	return err
}

// stream sends the rows as they come. While the server waits for them it is in a COPY, and
// so does not count the transaction as idle.
func (s *postgresScratch) stream(ctx context.Context, table ScratchTable, columns []string, rows RowSource) error {
	if err := s.create(ctx, table); err != nil {
		return err
	}
	return s.engine.copy(ctx, s.conn, s.adapt(table.Name), columns, rows)
}

// spoolAndSend has all rows before it takes one of a pooler's sessions. Those may be few, and
// are needed by the portals, and by the source for its own queries.
func (s *postgresScratch) spoolAndSend(
	ctx context.Context, table ScratchTable, columns []string, rows RowSource,
) error {
	var spool spool
	defer spool.close()
	data, err := spool.fill(ctx, rows)
	if err != nil {
		return err
	}
	if err := s.create(ctx, table); err != nil {
		return err
	}
	statement := fmt.Sprintf(`COPY %s (%s) FROM STDIN BINARY`, s.adapt(table.Name), strings.Join(columns, ", "))
	return withPgx(ctx, s.conn, func(conn *pgx.Conn) error {
		_, err := conn.PgConn().CopyFrom(ctx, data, statement)
		return err
	})
}

func (s *postgresScratch) clear(context.Context) {
	if s.tx != nil {
		_ = s.tx.Rollback() // which does nothing after a commit
	}
}
