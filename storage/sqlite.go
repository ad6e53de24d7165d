package storage

import (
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

// sqlite keeps three pools. Finders map the file, which spares them a system call
// for each page, and which a reader of whole tables must not pay for in memory.
// Writers do their own waiting, because SQLite's busy
// handler ignores a context, and backs off so far that a busy portal would
// starve a command that wants to revoke a tag.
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
	if f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		f.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, fmt.Errorf("open the database: %w", err)
	}
	const common = "_pragma=synchronous(FULL)&_pragma=journal_size_limit(67108864)&"
	return sqlitePools(path,
		common+"_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)",
		common+"_pragma=busy_timeout(10000)&_pragma=mmap_size(2000000000)",
		// secure_delete overwrites what is deleted or replaced. Scratch tables are spared the work.
		common+"_pragma=busy_timeout(5)&_pragma=cache_size(-65536)&_pragma=main.secure_delete(ON)&_txlock=immediate")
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

// sqlitePools takes an absolute path, and the options of each pool.
func sqlitePools(path, readers, finders, writers string) (_ *sqlite, err error) {
	s := &sqlite{path: path}
	for pool, options := range map[**sql.DB]string{&s.readers: readers, &s.finders: finders, &s.writers: writers} {
		dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
		// This connects to nothing yet, so there is nothing to close if it fails.
		if *pool, err = sql.Open("sqlite", dsn.String()); err != nil {
			return nil, err
		}
		(*pool).SetMaxIdleConns(idleConns)
	}
	return s, nil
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
		t, err := conn.BeginTx(ctx, nil)
		if e, ok := errors.AsType[*driver.Error](err); !ok || e.Code()&0xff != codes.SQLITE_BUSY {
			return t, err
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("another process, such as an import, is writing to the database: %w", ctx.Err())
		case <-time.After(lockRetry):
		}
	}
}

func (s *sqlite) snapshot(ctx context.Context) (*sql.Tx, error) { return s.readers.BeginTx(ctx, nil) }

func (*sqlite) reconnect() {}

// checkRoom has nothing to add: every commit appends to the write-ahead log.
func (*sqlite) checkRoom(context.Context) error { return nil }

func (s *sqlite) copy(ctx context.Context, conn *sql.Conn, table string, columns []string, rows rowSource) (err error) {
	// A savepoint makes one transaction of the inserts if none is open yet, and
	// locks only the file that they touch.
	if _, err := conn.ExecContext(ctx, `SAVEPOINT copy`); err != nil {
		return err
	}
	defer func() {
		if _, released := conn.ExecContext(context.WithoutCancel(ctx), `RELEASE copy`); err == nil {
			err = released
		}
	}()
	return s.insert(ctx, conn, table, columns, "", rows)
}

func (*sqlite) insert(ctx context.Context, conn *sql.Conn, table string, columns []string, onConflict string, rows rowSource) error {
	insert, err := conn.PrepareContext(ctx, fmt.Sprintf(`INSERT INTO %s (%s) VALUES (?%s) %s`,
		table, strings.Join(columns, ", "), strings.Repeat(", ?", len(columns)-1), onConflict))
	if err != nil {
		return err
	}
	defer insert.Close()
	// Watching a context costs the driver a goroutine for each statement.
	unwatched := context.WithoutCancel(ctx)
	for row, err := range rows {
		if err == nil {
			err = ctx.Err()
		}
		if err == nil {
			_, err = insert.ExecContext(unwatched, row...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (*sqlite) idList(ids []int64) (string, any) {
	return `json_each($1) AS list`, jsonArray(ids, func(b []byte, id int64) []byte {
		return strconv.AppendInt(b, id, 10)
	})
}

func (*sqlite) blobList(blobs [][]byte) (string, any) {
	return `(SELECT unhex(value) AS value FROM json_each($1)) AS list`, jsonArray(blobs, func(b, blob []byte) []byte {
		return append(hex.AppendEncode(append(b, '"'), blob), '"')
	})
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
