package admin_test

import (
	"path/filepath"
	"testing"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestARestoreNamesTheTagsAtRisk(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		enroll(t, s, "hmac", "A0", 3)
		enroll(t, s, "srac", "B0", 2)
		folder, into := filepath.Join(t.TempDir(), "backup"), testdb.SQLite(t)
		need.NoError(t, s.Backup(ctx, folder))
		need.NoError(t, admin.Restore(ctx, folder, into))

		setbacks := need.Must(admin.New(testdb.Open(t, into)).Setbacks(ctx))
		srac := need.Must(catalog.Find("srac"))
		wantEqual(t, setbacks.AtRisk, []admin.TagsAtRisk{{Transform: "srac", Count: 2, Advice: srac.AfterRestore}})
		wantEqual(t, setbacks.TrailEnd.IsZero(), false)
	})
}
