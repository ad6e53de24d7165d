package store

import (
	"context"
	"database/sql"
	"fmt"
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
