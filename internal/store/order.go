package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"
)

// This file keeps reads in order. In PostgreSQL their commits overlap, so read 8 can be
// there before read 7. A read ID is settled once no read up to it can still commit, and
// whoever follows the reads goes no further than that. The functions that the SQL here
// calls are in migration 9.
//
// SQLite has one writer at a time, so every ID is settled when it commits.

// CommitsOverlap reports whether the engine is PostgreSQL, whose reads are recorded by
// the functions of migration 9.
func (db *DB) CommitsOverlap() bool { return commitsOverlap(db.engine) }

func commitsOverlap(e engine) bool {
	_, is := e.(*postgres)
	return is
}

// SQL expressions for the two ends of the reads that may not be settled yet.
const (
	// SettledRead is an ID that is known to be settled.
	SettledRead = `(SELECT value FROM counters WHERE name = 'reads')`
	// NewestRead is the highest ID that has committed, or SettledRead if that is higher.
	NewestRead = `(SELECT MAX(id) FROM (SELECT MAX(id) AS id FROM reads UNION ALL SELECT ` + SettledRead + `) AS ids)`
)

// SettleReads moves SettledRead on as far as it can without waiting.
func (db *DB) SettleReads(ctx context.Context) error {
	if !db.CommitsOverlap() {
		return nil
	}
	_, err := db.AtOnce(ctx, SQL(`SELECT settle_reads()`))
	return err
}

// LastRead returns a settled ID that is at least as high as that of every read so far. It
// writes nothing, and waits only for commits that newer ones have overtaken.
func (db *DB) LastRead(ctx context.Context) (int64, error) {
	if !db.CommitsOverlap() {
		return Value[int64](ctx, db, `SELECT `+SettledRead)
	}
	// A standby cannot see the primary's commits under way, so it goes by the counter alone.
	const query = `SELECT ` + SettledRead + `, CASE WHEN pg_is_in_recovery() THEN 0 ELSE ` + NewestRead + ` END`
	var settled, newest int64
	err := Each(ctx, db, func(rows *sql.Rows) error { return rows.Scan(&settled, &newest) }, query)
	if err != nil || newest <= settled {
		return settled, err
	}
	return newest, db.outwait(ctx, `SELECT holder FROM read_notices($1) WHERE after_id < $1`, newest)
}

// HoldReads returns an ID that is at least as high as that of every read so far. Later reads
// still commit, but are not settled before this transaction ends. So no follower sees one of
// them without the transaction's changes.
func (tx *Tx) HoldReads(ctx context.Context) (lastID int64, err error) {
	if !commitsOverlap(tx.engine) {
		return tx.take(ctx, readsLock, 0)
	}
	if err := tx.checkTurn(readsLock); err != nil {
		return 0, err
	}
	tx.held[readsLock] = true
	return Value[int64](ctx, tx, `SELECT hold_reads()`)
}

// Restrict is Write for a change that takes access away. After the commit it
// waits for the reads that were being recorded, since only those can have missed the change.
// It holds up none of them, and it waits even if there was nothing left to change.
func (db *DB) Restrict(ctx context.Context, change func(*Tx) error) error {
	const atTheGate = `SELECT virtualtransaction FROM pg_locks
		WHERE locktype = 'advisory' AND classid = 'counters'::regclass AND objid = 0 AND objsubid = 2 AND granted
		  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`
	var unchanged bool
	err := db.Write(ctx, func(tx *Tx) error {
		err := change(tx)
		unchanged = errors.Is(err, ErrUnchanged)
		return err
	})
	if err != nil || !db.CommitsOverlap() {
		return err
	}
	if unchanged {
		// An earlier attempt may have given up on the standby. Only a write waits for that.
		if _, err := db.AtOnce(ctx, SQL(`UPDATE counters SET value = value WHERE name = 'rules'`)); err != nil {
			return err
		}
	}
	if err := db.outwait(ctx, atTheGate); err != nil {
		return fmt.Errorf("the change is stored, but an earlier read may still be accepted: %w", err)
	}
	return nil
}

// outwait returns once all the transactions that a query lists at first have ended. It asks
// again and again, since a request for their locks would hold up those that come after it.
func (db *DB) outwait(ctx context.Context, query string, args ...any) error {
	const firstPause, longestPause = time.Millisecond, 50 * time.Millisecond
	awaited, err := Values[string](ctx, db, query, args...)
	noticeAt := time.Now().Add(noticeAfter)
	for delay := firstPause; err == nil && len(awaited) > 0; delay = min(2*delay, longestPause) {
		if time.Now().After(noticeAt) {
			db.tellOfCommit(ctx, awaited[0])
			noticeAt = noticeAt.Add(noticeAgain)
		}
		pause(ctx, delay)
		var running []string
		running, err = Values[string](ctx, db, query, args...)
		awaited = slices.DeleteFunc(awaited, func(t string) bool { return !slices.Contains(running, t) })
	}
	if err != nil {
		return fmt.Errorf("wait for reads that are being committed: %w", err)
	}
	return nil
}

// tellOfCommit reports that outwait is waiting for a transaction, given by its virtual ID.
func (db *DB) tellOfCommit(ctx context.Context, transaction string) {
	const query = `SELECT ` + backendColumns + ` FROM pg_locks JOIN pg_stat_activity a USING (pid)
		WHERE virtualtransaction = $1 LIMIT 1`
	if holder, err := First(ctx, db, scanBackend, query, transaction); err == nil {
		db.engine.notices().tell(wait{what: "the end of a commit of reads", holder: holder.pid, about: holder.String()})
	}
}

// catchUpWithReads makes the IDs go on after the reads that a transaction has copied in,
// and after the last change of place, which can name an ID that no read has got. In
// PostgreSQL, the trigger on the counter moves the sequence too.
func (tx *Tx) catchUpWithReads(ctx context.Context) error {
	const named = `SELECT ` + NewestRead + ` AS id UNION ALL SELECT after_read FROM places`
	return tx.Exec(ctx, `UPDATE counters SET value = (SELECT MAX(id) FROM (`+named+`) AS named) WHERE name = 'reads'`)
}
