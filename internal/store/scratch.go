package store

import (
	"context"
	"database/sql"
	"fmt"
)

// A Scratch is a connection with temporary tables. A large list can be loaded into them
// and checked there before any lock is taken. Its tables are named temp.NAME.
type Scratch struct {
	engine engine
	conn   *sql.Conn
	tables []string
}

// Scratch reserves a connection, which the caller must close.
func (db *DB) Scratch(ctx context.Context) (*Scratch, error) {
	conn, err := db.engine.writer().Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &Scratch{engine: db.engine, conn: conn}, nil
}

// SQL adapts a statement that names scratch tables to the engine. Every such statement
// must pass through it, or the name could reach another program's table.
func (s *Scratch) SQL(statement string) string { return s.engine.scratch(statement) }

// Create makes an empty table. Its first column is line, which numbers the rows, and
// columns defines the others.
func (s *Scratch) Create(ctx context.Context, table, columns string) error {
	s.drop(ctx, table) // in case the connection's last user could not
	s.tables = append(s.tables, table)
	create := fmt.Sprintf(`CREATE TABLE %s (line %s, %s)`, table, s.engine.lineColumn(), columns)
	_, err := s.conn.ExecContext(ctx, s.SQL(create))
	return err
}

// Fill streams any number of rows into a table.
func (s *Scratch) Fill(ctx context.Context, table string, columns []string, rows RowSource) error {
	table = s.SQL(table)
	if err := s.engine.copy(ctx, s.conn, table, columns, rows); err != nil {
		return err
	}
	return s.engine.prepareScratch(ctx, s.conn, table)
}

// Affected runs a statement outside any transaction, and returns the number of rows that
// it touched.
func (s *Scratch) Affected(ctx context.Context, statement string, args ...any) (int64, error) {
	result, err := s.conn.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// Write runs change in a transaction that sees the tables, and commits if it succeeds.
func (s *Scratch) Write(ctx context.Context, change func(*Tx) error) error {
	return writeOn(ctx, s.engine, s.conn, change)
}

// Close drops the tables, even if the context has ended, and gives the connection back.
func (s *Scratch) Close(ctx context.Context) {
	for _, table := range s.tables {
		s.drop(context.WithoutCancel(ctx), table)
	}
	s.conn.Close()
}

// drop ignores errors: a connection that fails here is closed, and its tables go with it.
func (s *Scratch) drop(ctx context.Context, table string) {
	_, _ = s.conn.ExecContext(ctx, s.SQL(`DROP TABLE IF EXISTS `+table))
}
