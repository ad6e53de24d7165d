package store

import "context"

type actorKey struct{}

// WithActor returns a context whose changes the audit trail puts down to actor.
func WithActor(ctx context.Context, actor string) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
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
	lastID, err := tx.take(ctx, auditLock, 1)
	if err != nil {
		return err
	}
	actor, _ := ctx.Value(actorKey{}).(string)
	return tx.Exec(ctx, `INSERT INTO audit (id, made_at, actor, action, subject) VALUES ($1, $2, $3, $4, $5)`,
		lastID+1, Now(), actor, action, subject)
}

// Audit adds an entry for an action that changes nothing, such as an export of secrets.
func (db *DB) Audit(ctx context.Context, action, subject string) error {
	return db.Write(ctx, func(tx *Tx) error { return tx.Audit(ctx, action, subject) })
}
