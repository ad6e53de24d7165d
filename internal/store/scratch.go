package store

import (
	"context"
	"database/sql"
)

// A Scratch is a connection with temporary tables. A large list can be loaded into them
// and checked there before any lock is taken. Its tables are named temp.NAME, and their
// first column is line, which numbers the rows.
type Scratch struct {
	engine engine
	conn   *sql.Conn
	space  scratchSpace
}

// A scratchSpace is an engine's way to keep the temporary tables of one connection.
type scratchSpace interface {
	// adapt rewrites SQL that names scratch tables temp.NAME. Without a schema, such a
	// name could reach another program's table.
	adapt(statement string) string
	create(ctx context.Context, table ScratchTable) error
	load(ctx context.Context, table ScratchTable, columns []string, rows RowSource) error
	// begin returns a write transaction that sees the tables.
	begin(ctx context.Context) (*sql.Tx, error)
	// clear removes the tables.
	clear(ctx context.Context)
}

// A ScratchTable has a name, and the definitions of its columns after the first.
type ScratchTable struct{ Name, Columns string }

// Scratch reserves a connection, which the caller must close.
func (db *DB) Scratch(ctx context.Context) (*Scratch, error) {
	conn, err := db.engine.writer().Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &Scratch{engine: db.engine, conn: conn, space: db.engine.scratch(conn)}, nil
}

// SQL adapts a statement that names scratch tables to the engine. Every such statement
// must pass through it, or the name could reach another program's table.
func (s *Scratch) SQL(statement string) string { return s.space.adapt(statement) }

// Load makes a table, and streams any number of rows into it. It must be the first call.
// The source may then be slow, and may use the DB. Afterwards, the caller must do neither
// before Close. Each value is nil, a bool, an int64, a string or a []byte.
func (s *Scratch) Load(ctx context.Context, table ScratchTable, columns []string, rows RowSource) error {
	return s.space.load(ctx, table, columns, rows)
}

// Create makes an empty table.
func (s *Scratch) Create(ctx context.Context, table ScratchTable) error {
	return s.space.create(ctx, table)
}

// Affected runs a statement that changes only scratch tables, and returns the number of
// rows that it touched.
func (s *Scratch) Affected(ctx context.Context, statement string, args ...any) (int64, error) {
	result, err := s.conn.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// Write runs change in a transaction that sees the tables, and commits if it succeeds.
// Only Close may follow.
func (s *Scratch) Write(ctx context.Context, change func(*Tx) error) error {
	tx, err := s.space.begin(ctx)
	if err != nil {
		return err
	}
	return (&Tx{tx: tx, conn: s.conn, engine: s.engine}).finish(change)
}

// Close drops the tables, even if the context has ended, and gives the connection back.
func (s *Scratch) Close(ctx context.Context) {
	s.space.clear(context.WithoutCancel(ctx))
	s.conn.Close()
}
