package storage

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"
)

// A Gateway is a reader-gateway that has been given a key.
type Gateway struct {
	Name      string
	CreatedAt time.Time
	RevokedAt time.Time // zero while the gateway is active
	Last      Contact   // zero if it has never been heard
	Readers   []Contact
}

// AddGateway stores a gateway with its key. The name of a revoked gateway may
// be used again.
func (s *Store) AddGateway(ctx context.Context, name string, key []byte, p Place) error {
	return s.change(ctx, "add gateway", name+p.changesFrom(Place{}), func(t tx) error {
		err := t.changeAccess(ctx, "gateway", name, ErrExists, `
		INSERT INTO gateways (name, secret, created_at) VALUES ($1, $2, $3)
		ON CONFLICT (name) DO UPDATE
		SET secret = excluded.secret, created_at = excluded.created_at,
		    old_secret = NULL, old_expires_at = NULL, revoked_at = NULL
		WHERE gateways.revoked_at IS NOT NULL`, s.keys.secrets.seal(nil, key, gatewayOwner(name)), now())
		if err != nil {
			return err
		}
		return t.setPlace(ctx, name, p)
	})
}

// RotateGateway gives an active gateway a new key. The one that it had stays
// valid for the grace period.
func (s *Store) RotateGateway(ctx context.Context, name string, key []byte, grace time.Duration) error {
	// Without a grace period, no portal's slow clock may keep the old key alive.
	expires, subject := int64(0), name+", whose old key ends at once"
	if grace > 0 {
		expires, subject = now()+grace.Milliseconds(), fmt.Sprintf("%s, whose old key lasts %v", name, grace)
	}
	return s.change(ctx, "rotate gateway", subject, func(t tx) error {
		return t.changeAccess(ctx, "gateway", name, fmt.Errorf("%w, or revoked", ErrNotFound), `
			UPDATE gateways SET old_secret = secret, old_expires_at = $3, secret = $2
			WHERE name = $1 AND revoked_at IS NULL`, s.keys.secrets.seal(nil, key, gatewayOwner(name)), expires)
	})
}

// RevokeGateway ends a gateway's keys, and takes it off its doors, which must
// not pass to the next gateway of that name. Revoking it again changes nothing.
func (s *Store) RevokeGateway(ctx context.Context, name string) error {
	return s.write(ctx, func(t tx) error {
		if err := t.revoke(ctx, "gateway", "gateways", name); err != nil {
			return err
		}
		doors, err := collect(ctx, t, scanOne[uint32],
			`DELETE FROM door_gateways WHERE gateway = $1 RETURNING door`, name)
		if err != nil {
			return err
		}
		slices.Sort(doors)
		subject := name
		for _, door := range doors {
			subject += fmt.Sprintf(", taken off door %08X", door)
		}
		return t.audit(ctx, "revoke gateway", subject)
	})
}

// Gateways returns the next gateways after a name, in the order of names.
func (s *Store) Gateways(ctx context.Context, afterName string, limit int) ([]Gateway, error) {
	if afterName != "" {
		if err := checkName("gateway", afterName); err != nil {
			return nil, err
		}
	}
	gateways, err := collect(ctx, s.db, func(rows *sql.Rows) (g Gateway, err error) {
		err = rows.Scan(&g.Name, timeColumn{&g.CreatedAt}, timeColumn{&g.RevokedAt})
		return g, err
	}, `SELECT name, created_at, revoked_at FROM gateways WHERE name > $1 ORDER BY name LIMIT $2`, afterName, limit)
	if err != nil {
		return nil, err
	}
	return gateways, s.addContacts(ctx, gateways)
}

// A GatewayKey is a key that a gateway has, or had before its last rotation.
type GatewayKey struct {
	Gateway string
	Key     []byte // nil if the sealed key is damaged
	Revoked bool
	// ExpiresAt is zero unless the key has been rotated.
	ExpiresAt time.Time
}

// GatewayKeys returns all keys. Those that have ended are among them, so that
// a portal can say why it ignores a gateway.
func (s *Store) GatewayKeys(ctx context.Context) ([]GatewayKey, error) {
	return collect(ctx, s.db, func(rows *sql.Rows) (k GatewayKey, err error) {
		var sealed []byte
		if err := rows.Scan(&k.Gateway, &sealed, &k.Revoked, timeColumn{&k.ExpiresAt}); err != nil {
			return k, err
		}
		k.Key, _ = s.keys.secrets.open(sealed, gatewayOwner(k.Gateway))
		return k, nil
	}, `SELECT name, secret, revoked_at IS NOT NULL, NULL FROM gateways
	    UNION ALL
	    SELECT name, old_secret, revoked_at IS NOT NULL, old_expires_at FROM gateways WHERE old_secret IS NOT NULL`)
}

func gatewayOwner(name string) []byte { return []byte("gateway " + name) }
