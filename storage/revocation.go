package storage

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/store"
)

// revokeNamed ends the gateway or the token of that name, whose row is in table. If it
// has ended already, the error is store.ErrUnchanged.
func revokeNamed(ctx context.Context, tx *store.Tx, kind, table, name string) error {
	find := `UPDATE ` + table + ` SET revoked_at = revoked_at WHERE name = $1`
	if err := tx.ChangeNamed(ctx, kind, name, ErrNotFound, find); err != nil {
		return err
	}
	revoke := `UPDATE ` + table + ` SET revoked_at = $2 WHERE name = $1 AND revoked_at IS NULL`
	return tx.MustAffect(ctx, store.ErrUnchanged, revoke, name, store.Now())
}
