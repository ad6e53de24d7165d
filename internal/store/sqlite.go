package store

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

const (
	// lockRetry is how often a waiting writer asks for a lock.
	lockRetry = time.Millisecond
	idleConns = 8
	// lockSuffix makes the name of lockSchema's file from that of the database.
	lockSuffix = ".lock"
)

// sqlite keeps three pools of connections.
//
// Finders map the file into memory, which spares them a system call for each page.
// Readers do not, since a scan of whole tables would pay for that in memory. Writers do
// their own waiting, because SQLite's busy handler ignores a context, and backs off so
// far that a busy portal would starve a command that wants to revoke a tag.
type sqlite struct {
	path                      string
	readers, finders, writers *sql.DB
}

func openSQLite(path string) (*sqlite, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// SQLite would make the file readable by all. Its journals copy this mode.
	// An existing file is left alone: closing it would drop this process's locks.
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		f.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, fmt.Errorf("open the database: %w", err)
	}
	const (
		common  = "_pragma=synchronous(FULL)&_pragma=journal_size_limit(67108864)&"
		readers = common + "_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)"
		finders = common + "_pragma=busy_timeout(10000)&_pragma=mmap_size(2000000000)"
		// secure_delete overwrites what is deleted or replaced. Scratch tables are spared the work.
		writers = common + "_pragma=busy_timeout(5)&_pragma=cache_size(-65536)&_pragma=main.secure_delete(ON)&" +
			"_txlock=immediate"
	)
	return sqlitePools(path, readers, finders, writers)
}

// readSQLite opens a file without writing to it.
func readSQLite(path string) (*sqlite, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	options := "mode=ro&_pragma=busy_timeout(10000)"
	if isMissing(path + "-wal") {
		// No portal has the file open. Unless it is told so, SQLite creates a WAL to read it.
		options += "&immutable=1"
	}
	return sqlitePools(path, options, options, options)
}

// sqlitePools takes an absolute path, and the options of each pool. A pool connects only
// when it is used, so there is nothing to close if one of them fails.
func sqlitePools(path, readers, finders, writers string) (_ *sqlite, err error) {
	s := &sqlite{path: path}
	s.readers, err = sqlitePool(path, readers)
	if err != nil {
		return nil, err
	}
	s.finders, err = sqlitePool(path, finders)
	if err != nil {
		return nil, err
	}
	s.writers, err = sqlitePool(path, writers)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func sqlitePool(path, options string) (*sql.DB, error) {
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
	pool, err := sql.Open("sqlite", name.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxIdleConns(idleConns)
	return pool, nil
}

func (s *sqlite) reader() *sql.DB { return s.readers }
func (s *sqlite) finder() *sql.DB { return s.finders }
func (s *sqlite) writer() *sql.DB { return s.writers }

func (*sqlite) migrations() (goose.Dialect, string) { return goose.DialectSQLite3, "sqlite" }

func (*sqlite) listTables() string {
	return `SELECT name FROM sqlite_schema WHERE type IN ('table', 'view')`
}

func (s *sqlite) lockSchema(ctx context.Context) (func(), error) {
	lock := flock.New(s.path + lockSuffix)
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return nil, err
	}
	return func() { _ = lock.Unlock() }, nil
}

func (*sqlite) begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error) {
	for {
		tx, err := conn.BeginTx(ctx, nil)
		if !isBusy(err) {
			return tx, err
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("another process, such as an import, is writing to the database: %w", ctx.Err())
		case <-time.After(lockRetry):
		}
	}
}

// isBusy reports whether SQLite has refused because another connection is writing.
func isBusy(err error) bool {
	const primaryCode = 0xff // masks the extended part of a result code
	refusal, ok := errors.AsType[*driver.Error](err)
	return ok && refusal.Code()&primaryCode == codes.SQLITE_BUSY
}

func (s *sqlite) snapshot(ctx context.Context) (*sql.Tx, error) { return s.readers.BeginTx(ctx, nil) }

func (*sqlite) reconnect() {}

// checkRoom has nothing to add: every commit appends to the write-ahead log.
func (*sqlite) checkRoom(context.Context) error { return nil }

func (s *sqlite) copy(ctx context.Context, conn *sql.Conn, table string, columns []string, rows RowSource) error {
	// A savepoint makes one transaction of the inserts if none is open yet, and
	// locks only the file that they touch.
	if _, err := conn.ExecContext(ctx, `SAVEPOINT copy`); err != nil {
		return err
	}
	err := s.insert(ctx, conn, Target{Table: table, Columns: columns}, rows)
	_, releaseErr := conn.ExecContext(context.WithoutCancel(ctx), `RELEASE copy`)
	return cmp.Or(err, releaseErr)
}

func (*sqlite) insert(ctx context.Context, conn *sql.Conn, into Target, rows RowSource) error {
	statement := fmt.Sprintf(`INSERT INTO %s (%s) VALUES (?%s) %s`,
		into.Table, strings.Join(into.Columns, ", "), strings.Repeat(", ?", len(into.Columns)-1), into.OnConflict)
	insert, err := conn.PrepareContext(ctx, statement)
	if err != nil {
		return err
	}
	defer insert.Close()
	// Watching a context costs the driver a goroutine for each statement.
	unwatched := context.WithoutCancel(ctx)
	for row, err := range rows {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := insert.ExecContext(unwatched, row...); err != nil {
			return err
		}
	}
	return nil
}

func (*sqlite) idList(ids []int64) (string, any) {
	appendID := func(b []byte, id int64) []byte { return strconv.AppendInt(b, id, 10) }
	return `json_each($1) AS list`, jsonArray(ids, appendID)
}

func (*sqlite) blobList(blobs [][]byte) (string, any) {
	appendBlob := func(b, blob []byte) []byte {
		b = append(b, '"')
		b = hex.AppendEncode(b, blob)
		return append(b, '"')
	}
	return `(SELECT unhex(value) AS value FROM json_each($1)) AS list`, jsonArray(blobs, appendBlob)
}

func jsonArray[T any](items []T, appendItem func([]byte, T) []byte) string {
	b := []byte{'['}
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, item)
	}
	return string(append(b, ']'))
}

func (*sqlite) like() string { return "LIKE" }

func (*sqlite) lineColumn() string { return "INTEGER PRIMARY KEY" }

func (*sqlite) scratch(sql string) string { return sql }

func (*sqlite) prepareScratch(context.Context, *sql.Conn, string) error { return nil }

func (s *sqlite) close() error {
	return errors.Join(s.writers.Close(), s.finders.Close(), s.readers.Close())
}
