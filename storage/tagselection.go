package storage

import (
	"context"
	"database/sql"
	"iter"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A TagSelection is some of the tags. The zero value is all of them.
type TagSelection struct {
	// Only names the one transform to take, or else Except one to leave out.
	Only, Except string
	// With Only, the tags are those whose ID leaves Remainder when it is divided
	// by Divisor.
	Divisor, Remainder int64
}

// Selected yields those of the tags of Credentials that are in a selection. The others
// do not leave the database.
func (s *Store) Selected(
	ctx context.Context, which TagSelection, afterID int64, revokedSince time.Time,
) iter.Seq2[Credential, error] {
	condition := `transform <> $4`
	args := []any{revokedSince.UnixMilli(), which.Except}
	if which.Only != "" {
		// This is written as a range, since PostgreSQL guesses that an equality leaves next
		// to no rows, and would then sort the rest of the table for every page.
		condition = `transform = $4 AND (id + $5 - $6) % $5 < 1`
		args = []any{revokedSince.UnixMilli(), which.Only, which.Divisor, which.Remainder}
	}
	return s.credentials(ctx, afterID, credentialQuery{
		sql: `SELECT ` + credentialColumns + ` FROM tags
			WHERE id > $1 AND (revoked_at IS NULL OR revoked_at > $3) AND ` + condition + ` ORDER BY id LIMIT $2`,
		args: args,
	})
}

// Secret returns the secret of a tag of this transform, active or revoked.
func (s *Store) Secret(ctx context.Context, transform string, tagID int64) ([]byte, error) {
	const query = `SELECT ` + credentialColumns + ` FROM tags WHERE id = $1 AND transform = $2`
	scan := func(rows *sql.Rows) (c Credential, err error) {
		err = rows.Scan(&c.ID, store.EPC(&c.EPC), &c.Transform, &c.Secret, &c.Detail)
		return c, err
	}
	sealed, err := store.First(ctx, s.db(), scan, query, tagID, transform)
	if err != nil {
		return nil, err
	}
	c, err := s.unseal(sealed)
	return c.Secret, err
}
