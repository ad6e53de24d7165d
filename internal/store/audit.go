package store

import (
	"context"
	"fmt"
)

type actorKey struct{}

// WithActor returns a context whose changes the audit trail puts down to actor.
func WithActor(ctx context.Context, actor string) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
}

// Actor returns whom WithActor has named.
func Actor(ctx context.Context) string {
	actor, _ := ctx.Value(actorKey{}).(string)
	return actor
}

// Change runs an operator's change in a transaction, and adds it to the audit trail. The
// entry commits with the change, or neither does. A change that learns its subject on the
// way uses Write and Tx.Audit instead.
func (db *DB) Change(ctx context.Context, action, subject string, change func(*Tx) error) error {
	return db.Write(ctx, func(tx *Tx) error {
		if err := change(tx); err != nil {
			return err
		}
		return tx.Audit(ctx, action, subject)
	})
}

// Audit adds the transaction's entry to the audit trail. The subject must hold no secret,
// and no EPC either, since that can be one.
func (tx *Tx) Audit(ctx context.Context, action, subject string) error {
	if _, err := tx.take(ctx, auditLock, 1); err != nil {
		return err
	}
	entry := auditEntry(ctx, tx.engine.texts(), action, subject)
	return tx.Exec(ctx, entry.sql, entry.args...)
}

// TagName names a tag in the audit trail, which holds no EPC since that can be a secret.
func TagName(id int64) string { return fmt.Sprint("tag number ", id) }

// GrantName names a grant in the audit trail.
func GrantName(door uint32, tagID int64) string {
	return fmt.Sprintf("door %08X, %s", door, TagName(tagID))
}

// auditEntry adds an entry under the number that the transaction has just drawn.
func auditEntry(ctx context.Context, texts charset, action, subject string) Statement {
	return SQL(`INSERT INTO audit (id, made_at, actor, action, subject)
		SELECT value, $1, $2, $3, $4 FROM counters WHERE name = 'audit'`,
		Now(), texts.escape(Actor(ctx)), action, texts.escape(subject))
}

// ChangeAtOnce is Change for a row that commits of reads lock too. It uses AtOnce, and
// changes the row last, so that it waits for nobody while it holds that lock.
func (db *DB) ChangeAtOnce(ctx context.Context, action, subject string, change Statement) error {
	var statements []Statement
	if db.CommitsOverlap() {
		// A portal of the first release locks no such row, and relies on the gate alone.
		statements = append(statements, SQL(`SELECT share_gate()`))
	}
	drawNumber := SQL(`UPDATE counters SET value = value + 1 WHERE name = 'audit'`)
	entry := auditEntry(ctx, db.engine.texts(), action, subject)
	_, err := db.AtOnce(ctx, append(statements, drawNumber, entry, change)...)
	return err
}

// Audit adds an entry for an action that changes nothing, such as an export of secrets.
func (db *DB) Audit(ctx context.Context, action, subject string) error {
	return db.Write(ctx, func(tx *Tx) error { return tx.Audit(ctx, action, subject) })
}
