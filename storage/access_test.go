package storage_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestGatewayKeys(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		wantValid := func(want ...string) {
			t.Helper()
			var valid []string
			for _, k := range need.Must(s.GatewayKeys(ctx)) {
				if !k.Revoked && (k.ExpiresAt.IsZero() || k.ExpiresAt.After(time.Now())) {
					valid = append(valid, fmt.Sprintf("%s %s", k.Gateway, k.Key))
				}
			}
			slices.Sort(valid)
			wantEqual(t, valid, want)
		}
		need.NoError(t, s.AddGateway(ctx, "dock", []byte("1"), storage.Place{}))
		wantIs(t, s.AddGateway(ctx, "dock", []byte("x"), storage.Place{}), storage.ErrExists)
		need.NoError(t, s.RotateGateway(ctx, "dock", []byte("2"), 0))
		wantValid("dock 2")
		need.NoError(t, s.RotateGateway(ctx, "dock", []byte("3"), time.Hour))
		wantValid("dock 2", "dock 3")
		need.NoError(t, s.RevokeGateway(ctx, "dock"))
		wantValid()
		wantIs(t, s.RotateGateway(ctx, "dock", []byte("x"), 0), storage.ErrNotFound)
		need.NoError(t, s.AddGateway(ctx, "dock", []byte("4"), storage.Place{}))
		wantValid("dock 4")

		wantIs(t, s.RevokeGateway(ctx, "other"), storage.ErrNotFound)
		for _, name := range []string{"", "a b", "-a", "10.0.0.1", "a\x00", strings.Repeat("a", 65)} {
			wantIs(t, s.AddGateway(ctx, name, nil, storage.Place{}), storage.ErrInvalid)
		}
		wantEqual(t, need.Must(s.Revisions(ctx)).Access, 5)

		need.NoError(t, s.AddGateway(ctx, "Zone", []byte("5"), storage.Place{}))
		wantEqual(t, need.Must(s.Gateways(ctx, "", 1))[0].Name, "Zone")
		wantEqual(t, need.Must(s.Gateways(ctx, "Zone", 5))[0].Name, "dock")
	})
}

func TestTokens(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		text := need.Must(s.CreateToken(ctx, "app", storage.RoleRead))
		_, err := s.CreateToken(ctx, "app", storage.RoleAdmin)
		wantIs(t, err, storage.ErrExists)
		_, err = s.CreateToken(ctx, "other", "root")
		wantIs(t, err, storage.ErrInvalid)
		need.NoError(t, s.RevokeToken(ctx, "app"))
		revoked := need.Must(s.Tokens(ctx))[0]
		if revoked.Hash != storage.HashToken(text) || revoked.Role != storage.RoleRead || revoked.RevokedAt.IsZero() {
			t.Errorf("got %+v", revoked)
		}
		text = need.Must(s.CreateToken(ctx, "app", storage.RoleAdmin))
		got := need.Must(s.Tokens(ctx))
		if len(got) != 1 || got[0].Hash != storage.HashToken(text) || !got[0].RevokedAt.IsZero() {
			t.Errorf("got %+v", got)
		}
	})
}
