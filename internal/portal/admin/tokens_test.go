package admin_test

import (
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
)

func TestTokens(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		wantEqual(t, need.Must(s.CreateToken(ctx, "b", "")).Role, storage.RoleRead)
		chief := need.Must(s.CreateToken(ctx, "a", storage.RoleAdmin))
		wantKind(t, errorOf(s.CreateToken(ctx, "a", "")), admin.Conflict, "exists")
		wantKind(t, errorOf(s.CreateToken(ctx, "c", "root")), admin.Invalid, "role")
		wantKind(t, s.RevokeToken(ctx, "c"), admin.NotFound, `"c"`)

		first := need.Must(s.Tokens(ctx, admin.Paging{Size: 1}))
		second := need.Must(s.Tokens(ctx, admin.Paging{Size: 1, Cursor: first.Next}))
		a, b := first.Items[0], second.Items[0]
		wantEqual(t, []string{a.Name, b.Name, second.Next}, []string{"a", "b", ""})
		wantEqual(t, a.Hash, storage.HashToken(chief.Text))

		permitted := []bool{
			admin.Permits(a, storage.RoleRead), admin.Permits(a, storage.RoleAdmin),
			admin.Permits(b, storage.RoleRead), admin.Permits(b, storage.RoleAdmin),
			admin.Permits(storage.Token{}, storage.RoleRead),
		}
		wantEqual(t, permitted, []bool{true, true, true, false, false})
	})
}
