package store

import (
	"context"
	"database/sql"

	goose "github.com/pressly/goose/v3/database"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// An engine is what differs between PostgreSQL and SQLite. All other SQL is
// written once, in the dialect that they share.
type engine interface {
	// reader and writer return the connections for queries and for changes.
	reader() *sql.DB
	writer() *sql.DB
	// finder returns the connections for look-ups all over a large index.
	finder() *sql.DB
	// migrations returns goose's dialect, and the folder under migrations/.
	migrations() (goose.Dialect, string)
	// listTables returns a query for the tables and views in the schema that ours go to.
	listTables() string
	// changeSchema runs change in a write transaction, and keeps out other processes that
	// call it. It may roll back and run change again.
	changeSchema(ctx context.Context, change func(*Tx) error) error
	// begin starts a write transaction.
	begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error)
	// snapshot begins a transaction that reads the database as it is now, for as long
	// as that takes.
	snapshot(ctx context.Context) (*sql.Tx, error)
	// reconnect gives up the open connections.
	reconnect()
	// checkRoom fails if the disk is full. An update that fits in its page does not.
	checkRoom(ctx context.Context) error
	// copy streams in any number of rows. A transaction that others wait for must not use
	// it: PostgreSQL waits for the end of a COPY for ever, even if the client is cut off.
	copy(ctx context.Context, conn *sql.Conn, table string, columns []string, rows RowSource) error
	// idList and blobList return a table named list, with the one column
	// "value", and the argument $1 that fills it.
	idList(ids []int64) (table string, arg any)
	blobList(blobs [][]byte) (table string, arg any)
	// tagsIn returns a query for the id and epc of up to limit tags in the ranges, which are
	// those of the index tags_after_date if dated is set.
	tagsIn(ranges []epc.Range, dated bool, limit int) (query string, args []any)
	// clock returns an expression for the present, in milliseconds since 1970.
	clock() string
	// notices returns where waits are reported.
	notices() *waitLog
	// texts says which characters the database can hold.
	texts() charset
	// lowerASCII returns a column as LIKE must see it to match ASCII letters in lower case.
	lowerASCII(column string) string
	// contains returns a condition that a column has the letters in a row. The condition
	// has a ? for its argument.
	contains(column string, letters []letter) (condition, arg string)
	// scratch returns the temporary tables of a connection.
	scratch(conn *sql.Conn) scratchSpace
	// stopSampling keeps a table's sealed values out of the query planner's statistics.
	stopSampling(ctx context.Context, tx *Tx, table sealedTable) error
	// rewrite stores a small table afresh, without what was deleted from it. It may
	// return errInUse.
	rewrite(ctx context.Context, tx *Tx, table sealedTable) error
	// emptyLog removes the earlier versions of rewritten tables from the write-ahead
	// log, if the engine lets a client do that. It may return errInUse.
	emptyLog(ctx context.Context) error
	close() error
}
