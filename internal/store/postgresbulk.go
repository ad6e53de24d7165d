package store

import (
	"context"
	"database/sql"
	"iter"
	"strings"

	"github.com/jackc/pgx/v5"
)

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
	err := withPgx(ctx, conn, func(c *pgx.Conn) error {
		_, err := c.CopyFrom(ctx, strings.Split(table, "."), columns, source)
		return err
	})
	if sourceErr != nil {
		return sourceErr
	}
	return err
}

func (*postgres) idList(ids []int64) (string, any) {
	return `unnest($1::bigint[]) AS list (value)`, ids
}

func (*postgres) blobList(blobs [][]byte) (string, any) {
	return `unnest($1::bytea[]) AS list (value)`, blobs
}
