package storage

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Role is what a token may do.
type Role string

// The roles.
const (
	RoleRead  Role = "read"
	RoleAdmin Role = "admin"
)

// A TokenHash is all that is kept of a token's text. Tokens are random, so a
// fast hash is enough, and the time taken to compare hashes tells nothing.
type TokenHash [sha256.Size]byte

// HashToken returns the hash of a token's text.
func HashToken(text string) TokenHash { return sha256.Sum256([]byte(text)) }

// A Token gives access to the HTTP API.
type Token struct {
	Name      string
	Role      Role
	Hash      TokenHash
	CreatedAt time.Time
	RevokedAt time.Time // zero while the token is active
}

// CreateToken returns the text of a new token, which cannot be had again. The
// name of a revoked token may be used again.
func (s *Store) CreateToken(ctx context.Context, name string, role Role) (string, error) {
	if role != RoleRead && role != RoleAdmin {
		return "", fmt.Errorf("%w role %q: it is %s or %s", ErrInvalid, role, RoleRead, RoleAdmin)
	}
	const upsert = `INSERT INTO tokens (name, hash, role, created_at) VALUES ($1, $2, $3, $4)
		ON CONFLICT (name) DO UPDATE
		SET hash = excluded.hash, role = excluded.role, created_at = excluded.created_at, revoked_at = NULL
		WHERE tokens.revoked_at IS NOT NULL`
	text := "hipt_" + rand.Text()
	hash := HashToken(text)
	err := s.db().Change(ctx, "create "+string(role)+" token", name, func(tx *store.Tx) error {
		return tx.ChangeNamed(ctx, "token", name, ErrExists, upsert, hash[:], string(role), store.Now())
	})
	if err != nil {
		return "", err
	}
	return text, nil
}

// RevokeToken ends a token. Revoking it again changes nothing.
func (s *Store) RevokeToken(ctx context.Context, name string) error {
	return s.db().Restrict(ctx, func(tx *store.Tx) error {
		if err := revokeNamed(ctx, tx, "token", "tokens", name); err != nil {
			return err
		}
		return tx.Audit(ctx, "revoke token", name)
	})
}

// Tokens returns all tokens, in the order of names.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	const query = `SELECT name, role, hash, created_at, revoked_at FROM tokens ORDER BY name`
	return store.Collect(ctx, s.db(), scanToken, query)
}

func scanToken(rows *sql.Rows) (t Token, err error) {
	var hash []byte
	err = rows.Scan(&t.Name, &t.Role, &hash, store.Time(&t.CreatedAt), store.Time(&t.RevokedAt))
	copy(t.Hash[:], hash)
	return t, err
}
