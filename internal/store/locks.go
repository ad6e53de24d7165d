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
	auditLock
	lockCount
)

var counterNames = [lockCount]string{tagsLock: "tags", accessLock: "access", readsLock: "reads", auditLock: "audit"}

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

// ReviseAccess takes the lock of LockAccess, and raises Revisions.Access. After the
// commit, every running portal therefore loads its settings again.
func (tx *Tx) ReviseAccess(ctx context.Context) error {
	_, err := tx.take(ctx, accessLock, 1)
	return err
}

// LockReads waits for the reads that are being recorded, and keeps out the next. Every
// read thus commits either before this transaction, with an ID of at most lastID, or
// after it, having seen its changes.
func (tx *Tx) LockReads(ctx context.Context) (lastID int64, err error) {
	return tx.take(ctx, readsLock, 0)
}

// ReserveReadIDs takes the lock of LockReads, and uses up the n IDs that follow lastID.
func (tx *Tx) ReserveReadIDs(ctx context.Context, n int64) (lastID int64, err error) {
	return tx.take(ctx, readsLock, n)
}

// take takes a lock, adds n to its counter, and returns the value that the counter had.
func (tx *Tx) take(ctx context.Context, l lock, n int64) (before int64, err error) {
	if !tx.held[l] && slices.Contains(tx.held[l+1:], true) {
		return 0, fmt.Errorf("the %s lock is taken out of order, which could deadlock", counterNames[l])
	}
	const add = `UPDATE counters SET value = value + $1 WHERE name = $2 RETURNING value`
	var after int64
	if err := tx.QueryRowContext(ctx, add, n, counterNames[l]).Scan(&after); err != nil {
		return 0, err
	}
	tx.held[l] = true
	return after - n, nil
}

// Revisions are the counters that running portals watch. The fields are those of
// storage.Revisions, which describes them.
type Revisions struct {
	Tags, Access, Reads int64
}

// Revisions returns the committed values of the counters, and takes no lock.
func (db *DB) Revisions(ctx context.Context) (Revisions, error) {
	var r Revisions
	scan := func(rows *sql.Rows) error {
		var (
			name  string
			value int64
		)
		err := rows.Scan(&name, &value)
		switch name {
		case counterNames[tagsLock]:
			r.Tags = value
		case counterNames[accessLock]:
			r.Access = value
		case counterNames[readsLock]:
			r.Reads = value
		}
		return err
	}
	err := Each(ctx, db, scan, `SELECT name, value FROM counters`)
	return r, err
}
