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

	"github.com/gofrs/flock"
	goose "github.com/pressly/goose/v3/database"
	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

const (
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
	waits                     *waitLog
}

func openSQLite(ctx context.Context, path string) (*sqlite, error) {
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
	s, err := sqlitePools(ctx, path, readers, finders, writers)
	if err != nil {
		return nil, err
	}
	if err := s.startLog(ctx); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

// startLog connects a reader, which gives a new file its write-ahead log. If two processes
// did that at once, SQLite might refuse one without waiting.
func (s *sqlite) startLog(ctx context.Context) error {
	unlock, err := s.lockSchema(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if err := s.readers.PingContext(ctx); err != nil {
		return fmt.Errorf("%s: %w", filepath.Dir(s.path), err)
	}
	return nil
}

// readSQLite opens a file without writing to it.
func readSQLite(ctx context.Context, path string) (*sqlite, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	options := "mode=ro&_pragma=busy_timeout(10000)"
	if isMissing(path + "-wal") {
		// No portal has the file open. Unless it is told so, SQLite creates a WAL to read it.
		options += "&immutable=1"
	}
	return sqlitePools(ctx, path, options, options, options)
}

// sqlitePools takes an absolute path, and the options of each pool. A pool connects only
// when it is used, so there is nothing to close if one of them fails.
func sqlitePools(ctx context.Context, path, readers, finders, writers string) (_ *sqlite, err error) {
	s := &sqlite{path: path, waits: newWaitLog(ctx)}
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

func (s *sqlite) changeSchema(ctx context.Context, change func(*Tx) error) error {
	unlock, err := s.lockSchema(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	return write(ctx, s, change)
}

// lockSchema keeps out other processes that call it, those of earlier releases too.
func (s *sqlite) lockSchema(ctx context.Context) (unlock func(), err error) {
	lock := flock.New(s.path + lockSuffix)
	inTheWay := &wait{what: "another process, which is setting up the database and holds " + lock.Path()}
	err = s.waits.persist(ctx, func() (*wait, error) {
		locked, err := lock.TryLock()
		if locked || err != nil {
			return nil, err
		}
		return inTheWay, nil
	})
	return func() { _ = lock.Unlock() }, err
}

var otherWriter = wait{what: "SQLite's lock: another process, such as an import, is writing to the database"}

func (s *sqlite) begin(ctx context.Context, conn *sql.Conn) (tx *sql.Tx, err error) {
	err = s.waits.persist(ctx, func() (*wait, error) {
		tx, err = conn.BeginTx(ctx, nil)
		if isBusy(err) {
			return &otherWriter, nil
		}
		return nil, err
	})
	return tx, err
}

// isBusy reports whether SQLite has refused because another connection is writing.
func isBusy(err error) bool {
	const primaryCode = 0xff // masks the extended part of a result code
	refusal, ok := errors.AsType[*driver.Error](err)
	return ok && refusal.Code()&primaryCode == codes.SQLITE_BUSY
}

func (s *sqlite) snapshot(ctx context.Context) (*sql.Tx, error) { return s.readers.BeginTx(ctx, nil) }

func (s *sqlite) notices() *waitLog { return s.waits }

func (*sqlite) texts() charset { return charset{client: utf8Name, server: utf8Name} }

func (*sqlite) reconnect() {}

// checkRoom has nothing to add: every commit appends to the write-ahead log.
func (*sqlite) checkRoom(context.Context) error { return nil }

func (*sqlite) copy(ctx context.Context, conn *sql.Conn, table string, columns []string, rows RowSource) error {
	// A savepoint makes one transaction of the inserts if none is open yet, and
	// locks only the file that they touch.
	if _, err := conn.ExecContext(ctx, `SAVEPOINT copy`); err != nil {
		return err
	}
	err := insertEach(ctx, conn, Target{Table: table, Columns: columns}, rows)
	_, releaseErr := conn.ExecContext(context.WithoutCancel(ctx), `RELEASE copy`)
	return cmp.Or(err, releaseErr)
}

func insertEach(ctx context.Context, conn *sql.Conn, into Target, rows RowSource) error {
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

func (s *sqlite) close() error {
	return errors.Join(s.writers.Close(), s.finders.Close(), s.readers.Close())
}
