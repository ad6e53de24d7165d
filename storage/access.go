package storage

import (
	"context"
	"fmt"
	"net/netip"
	"regexp"
)

var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// checkName vets the name of a gateway or a token. Addresses are taken: they
// name the plain peers.
func checkName(kind, name string) error {
	if _, err := netip.ParseAddr(name); err == nil || !namePattern.MatchString(name) {
		return fmt.Errorf("%w %s name: use 1 to 64 letters, digits, '.', '_' and '-', starting with a letter or digit, and no IP address", ErrInvalid, kind)
	}
	return nil
}

// changeAccess runs a statement on the gateway, token or authority called name,
// which is its $1, and tells the portals. It returns ifNone, wrapped, if no row
// changed.
func (t tx) changeAccess(ctx context.Context, kind, name string, ifNone error, statement string, args ...any) error {
	if err := checkName(kind, name); err != nil {
		return err
	}
	if _, err := t.advance(ctx, accessCounter, 1); err != nil {
		return err
	}
	changed, err := t.changed(ctx, statement, append([]any{name}, args...)...)
	if err == nil && !changed {
		err = fmt.Errorf("%s %q %w", kind, name, ifNone)
	}
	return err
}

// revoke ends the gateway or token called name. If it has ended already, the error is
// errUnchanged.
func (t tx) revoke(ctx context.Context, kind, table, name string) error {
	// The first statement only finds the row, under the lock that all such changes take.
	err := t.changeAccess(ctx, kind, name, ErrNotFound, `UPDATE `+table+` SET revoked_at = revoked_at WHERE name = $1`)
	if err != nil {
		return err
	}
	return t.mustChange(ctx, `UPDATE `+table+` SET revoked_at = $2 WHERE name = $1 AND revoked_at IS NULL`, name, now())
}
