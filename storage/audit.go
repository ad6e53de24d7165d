package storage

import (
	"context"
	"database/sql"
	"math"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Change is an entry of the audit trail.
type Change struct {
	ID                     int64
	Time                   time.Time
	Actor, Action, Subject string
}

// WithActor returns a context whose changes the audit trail puts down to actor.
func WithActor(ctx context.Context, actor string) context.Context { return store.WithActor(ctx, actor) }

// Audit adds an entry for an action that changes nothing, such as an export of secrets.
func (s *Store) Audit(ctx context.Context, action, subject string) error {
	return s.db().Audit(ctx, action, subject)
}

// Changes returns the audit trail, the newest entry first. Unless beforeID is zero,
// it starts at the first one that is older.
func (s *Store) Changes(ctx context.Context, beforeID int64, limit int) ([]Change, error) {
	if beforeID == 0 {
		beforeID = math.MaxInt64
	}
	const query = `SELECT id, made_at, actor, action, subject FROM audit WHERE id < $1 ORDER BY id DESC LIMIT $2`
	return store.Collect(ctx, s.db(), scanChange, query, beforeID, limit)
}

func scanChange(rows *sql.Rows) (c Change, err error) {
	err = rows.Scan(&c.ID, store.Time(&c.Time), &c.Actor, &c.Action, &c.Subject)
	return c, err
}
