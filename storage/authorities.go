package storage

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"time"
)

// An Authority is a supplier whose tags' certificates are trusted.
type Authority struct {
	Name        string
	Certificate []byte
	CreatedAt   time.Time
}

// TrustAuthority adds one.
func (s *Store) TrustAuthority(ctx context.Context, name string, certificate []byte) error {
	return s.change(ctx, "trust authority", authorityName(name, certificate), func(t tx) error {
		return t.changeAccess(ctx, "authority", name, ErrExists, `
			INSERT INTO authorities (name, certificate, created_at) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO NOTHING`, certificate, now())
	})
}

// DistrustAuthority removes one. Its tags stay enrolled, and are refused.
func (s *Store) DistrustAuthority(ctx context.Context, name string) error {
	return s.write(ctx, func(t tx) error {
		// The first statement only finds the row, and tells the portals.
		err := t.changeAccess(ctx, "authority", name, ErrNotFound, `UPDATE authorities SET name = name WHERE name = $1`)
		if err != nil {
			return err
		}
		certificate, err := first(collect(ctx, t, scanOne[[]byte],
			`DELETE FROM authorities WHERE name = $1 RETURNING certificate`, name))
		if err != nil {
			return err
		}
		return t.audit(ctx, "distrust authority", authorityName(name, certificate))
	})
}

// authorityName is for the audit trail. A name alone can be given to any certificate.
func authorityName(name string, certificate []byte) string {
	return fmt.Sprintf("%s, certificate with SHA-256 %x", name, sha256.Sum256(certificate))
}

// Authorities returns all, in the order of names.
func (s *Store) Authorities(ctx context.Context) ([]Authority, error) {
	return collect(ctx, s.db, func(rows *sql.Rows) (a Authority, err error) {
		err = rows.Scan(&a.Name, &a.Certificate, timeColumn{&a.CreatedAt})
		return a, err
	}, `SELECT name, certificate, created_at FROM authorities ORDER BY name`)
}

// TrustedCertificates returns just the authorities' certificates.
func (s *Store) TrustedCertificates(ctx context.Context) ([][]byte, error) {
	return collect(ctx, s.db, scanOne[[]byte], `SELECT certificate FROM authorities`)
}
