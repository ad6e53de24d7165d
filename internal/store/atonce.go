package store

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// A Statement is constant SQL, with the arguments that it refers to as $1, $2 and so on.
type Statement struct {
	sql  string
	args []any
}

// SQL returns a statement. Each argument is an int64, a string or a []byte. PostgreSQL
// also takes a []int64 or a [][]byte, as an array. A nil slice is NULL.
func SQL(sql string, args ...any) Statement { return Statement{sql, args} }

// AtOnce runs statements in one transaction, and returns the values of their rows, which
// have one column. Unlike Write, it sends PostgreSQL the whole transaction in one message.
// So it takes one round trip, and the server holds no lock while it waits for this process.
func (db *DB) AtOnce(ctx context.Context, statements ...Statement) (values []string, err error) {
	if p, ok := db.engine.(*postgres); ok {
		return p.atOnce(ctx, statements)
	}
	err = db.Write(ctx, func(tx *Tx) error {
		for _, s := range statements {
			more, err := Values[string](ctx, tx, s.sql, s.args...)
			if err != nil {
				return err
			}
			values = append(values, more...)
		}
		return nil
	})
	return values, err
}

// atOnceSettings make each statement see what was committed before it got its locks, and
// keep the commit from being confirmed before it is on disk. The caller's context is the
// only time limit.
const atOnceSettings = `SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
	SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0;
	SELECT ` + durably + `, ` + hearWarnings + `, ` + withoutTransactionTimeout + `;`

// atOnceSettingCount is the number of statements in atOnceSettings.
const atOnceSettingCount = 4

// atOnce uses the simple protocol, in which a transaction can be a single message. In the
// extended one the server runs a statement, and then waits for a further message to commit.
func (p *postgres) atOnce(ctx context.Context, statements []Statement) (values []string, err error) {
	message := []byte(atOnceSettings)
	for _, s := range statements {
		message, err = s.appendTo(message)
		if err != nil {
			return nil, err
		}
	}
	conn, err := p.pool.Acquire(ctx)
	if err != nil {
		return nil, p.explain(ctx, err)
	}
	defer conn.Release()
	var results []*pgconn.Result
	text := string(message)
	err = p.attend(ctx, 0, text, func() error {
		results, err = conn.Conn().PgConn().Exec(ctx, text).ReadAll()
		return err
	})
	if err != nil {
		return nil, markUnconfirmed(err)
	}
	if err := checkReplicated(conn.Conn().PgConn()); err != nil {
		return nil, markUnconfirmed(err)
	}
	for _, result := range results[atOnceSettingCount:] {
		for _, row := range result.Rows {
			values = append(values, string(row[0]))
		}
	}
	return values, nil
}

// markUnconfirmed adds ErrUnconfirmed to an error, unless the message was never sent or
// the server has said that it rolled back.
func markUnconfirmed(err error) error {
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	if pgconn.SafeToRetry(err) || refused && refusal.SeverityUnlocalized == "ERROR" {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
}

// appendTo appends the statement with literals in place of its arguments, since the simple
// protocol has no others.
func (s Statement) appendTo(b []byte) (_ []byte, err error) {
	rest := s.sql
	for {
		before, after, found := strings.Cut(rest, "$")
		b = append(b, before...)
		if !found {
			return append(b, ';'), nil
		}
		rest = strings.TrimLeft(after, "0123456789")
		n, _ := strconv.Atoi(after[:len(after)-len(rest)])
		if n < 1 || n > len(s.args) {
			return nil, fmt.Errorf("a statement refers to the argument %d, and has %d", n, len(s.args))
		}
		b, err = appendLiteral(b, s.args[n-1])
		if err != nil {
			return nil, err
		}
	}
}

// appendLiteral writes every value in decimal or hex digits, texts too. Nothing that a user
// or a tag has chosen can therefore be taken for SQL, whatever the server's settings.
func appendLiteral(b []byte, arg any) ([]byte, error) {
	switch v := arg.(type) {
	case int64:
		return fmt.Appendf(b, `'%d'::bigint`, v), nil
	case string:
		return fmt.Appendf(b, `convert_from(decode('%x', 'hex'), pg_client_encoding())`, v), nil
	case []byte:
		if v == nil {
			return append(b, "NULL"...), nil
		}
		return fmt.Appendf(b, `decode('%x', 'hex')`, v), nil
	case []int64:
		return appendArray(b, v, appendIntElement), nil
	case [][]byte:
		return appendArray(b, v, appendBytesElement), nil
	}
	return nil, fmt.Errorf("a statement cannot take a %T", arg)
}

func appendArray[T any](b []byte, elements []T, appendElement func([]byte, T) []byte) []byte {
	if elements == nil {
		return append(b, "NULL"...)
	}
	b = append(b, "$${"...)
	for i, e := range elements {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendElement(b, e)
	}
	return append(b, "}$$"...)
}

func appendIntElement(b []byte, n int64) []byte { return strconv.AppendInt(b, n, 10) }

func appendBytesElement(b, bytes []byte) []byte {
	if bytes == nil {
		return append(b, "NULL"...)
	}
	return hex.AppendEncode(append(b, `\\x`...), bytes)
}
