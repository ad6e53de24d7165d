package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
)

// A lock is a row of the table counters. A transaction that updates the row holds it
// until the end, so the counter's values commit in order. Those of a PostgreSQL sequence
// do not: a reader that had seen 8 could miss a later 7.
type lock int

// The locks, in the order that the comment on Tx explains and that take enforces.
const (
	tagsLock lock = iota
	accessLock
	readsLock
	movementsLock
	alarmsLock
	auditLock
	lockCount
)

var counterNames = [lockCount]string{
	tagsLock: "tags", accessLock: "access", readsLock: "reads", movementsLock: "movements",
	alarmsLock: "alarms", auditLock: "audit",
}

// lockNames tell somebody who waits for a lock what it is for.
var lockNames = [lockCount]string{
	tagsLock:      "the lock on tags, which another import, enrolment or grant takes",
	accessLock:    "the lock on settings",
	readsLock:     "the lock on reads",
	movementsLock: "the lock on movements",
	alarmsLock:    "the lock on alarms",
	auditLock:     "the lock on the audit trail",
}

// LockTags waits for a running import, and keeps out the next. It returns the highest ID
// that a tag or a grant can have so far.
func (tx *Tx) LockTags(ctx context.Context) (lastID int64, err error) {
	return tx.take(ctx, tagsLock, 0)
}

// ReserveTagIDs takes the lock of LockTags, and uses up the n IDs that follow lastID.
func (tx *Tx) ReserveTagIDs(ctx context.Context, n int64) (lastID int64, err error) {
	return tx.take(ctx, tagsLock, n)
}

// LockAccess makes changes of settings take turns.
func (tx *Tx) LockAccess(ctx context.Context) error {
	_, err := tx.take(ctx, accessLock, 0)
	return err
}

// ReviseAccess takes the lock of LockAccess, and raises Counters.Access. After the
// commit, every running portal therefore loads its settings again.
func (tx *Tx) ReviseAccess(ctx context.Context) error {
	_, err := tx.take(ctx, accessLock, 1)
	return err
}

// ReserveReadIDs keeps out all other reads, and uses up the n IDs that follow lastID. It
// is for an engine whose commits do not overlap.
func (tx *Tx) ReserveReadIDs(ctx context.Context, n int64) (lastID int64, err error) {
	return tx.take(ctx, readsLock, n)
}

// LockMovements makes changes of presence take turns.
func (tx *Tx) LockMovements(ctx context.Context) error {
	_, err := tx.take(ctx, movementsLock, 0)
	return err
}

// ReserveMovementIDs takes the lock of LockMovements, and uses up the n IDs that follow lastID.
func (tx *Tx) ReserveMovementIDs(ctx context.Context, n int64) (lastID int64, err error) {
	return tx.take(ctx, movementsLock, n)
}

// ReserveAlarmEvents makes changes of alarms take turns, and uses up the n numbers that follow last.
func (tx *Tx) ReserveAlarmEvents(ctx context.Context, n int64) (last int64, err error) {
	return tx.take(ctx, alarmsLock, n)
}

// take takes a lock, adds n to its counter, and returns the value that the counter had.
func (tx *Tx) take(ctx context.Context, l lock, n int64) (before int64, err error) {
	if err := tx.checkTurn(l); err != nil {
		return 0, err
	}
	const add = `UPDATE counters SET value = value + $1 WHERE name = $2 RETURNING value`
	ctx = withPurpose(ctx, purpose{lock: lockNames[l]})
	var after int64
	if err := tx.QueryRowContext(ctx, add, n, counterNames[l]).Scan(&after); err != nil {
		return 0, err
	}
	tx.held[l] = true
	return after - n, nil
}

func (tx *Tx) checkTurn(l lock) error {
	if !tx.held[l] && slices.Contains(tx.held[l+1:], true) {
		return fmt.Errorf("the %s lock is taken out of order, which could deadlock", counterNames[l])
	}
	return nil
}

// Counters are what running portals watch.
type Counters struct {
	Tags      int64 // no tag or grant has a higher ID
	Access    int64 // grows with each ReviseAccess
	Rules     int64 // grows with each ReviseRules, from 1
	Reads     int64 // SettledRead
	Movements int64 // the highest ID of a movement
	Unlocks   int64 // grows with each request to unlock a door
	Alarms    int64 // the highest number of an alarm's event
}

// Counters returns the committed values of the counters, and waits for nobody.
func (db *DB) Counters(ctx context.Context) (Counters, error) {
	var c Counters
	fields := map[string]*int64{
		"tags": &c.Tags, "access": &c.Access, "rules": &c.Rules, "reads": &c.Reads, "movements": &c.Movements,
		"unlocks": &c.Unlocks, "alarms": &c.Alarms,
	}
	scan := func(rows *sql.Rows) error {
		var (
			name  string
			value int64
		)
		err := rows.Scan(&name, &value)
		if field := fields[name]; field != nil {
			*field = value
		}
		return err
	}
	err := Each(ctx, db, scan, `SELECT name, value FROM counters`)
	return c, err
}
