package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// Each folder under testdata/released was written by scripts/fixture at a release,
// and is never changed.
func TestWhatEarlierReleasesStoredStillWorks(t *testing.T) {
	folders := need.Must(filepath.Glob("testdata/released/*"))
	if len(folders) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, cfg storage.Config) {
				need.NoError(t, os.CopyFS(cfg.Dir, os.DirFS(folder)))
				read := func(name string) string { return string(need.Must(os.ReadFile(filepath.Join(cfg.Dir, name)))) }
				if cfg.URL != "" {
					testdb.Exec(t, cfg.URL, read("postgres.sql"))
				}
				o := &operator{t: t, dir: cfg.Dir, token: strings.TrimSpace(read("token")),
					env: append(os.Environ(), "PORTAL_DATA=.", "PORTAL_DB="+cfg.URL, "GATEWAY_KEY_FILE=dock.key")}
				p := o.serve("--enable srac-legacy")

				before := transformsOf(p, read("verdicts"))
				after := transformsOf(p, o.readAll(p))
				slices.Sort(before)
				slices.Sort(after)
				if len(slices.Compact(slices.Clone(before))) < 8 || !slices.Equal(before, after) {
					t.Errorf("stored reads %v, new reads %v", before, after)
				}
				readRevoked := fmt.Sprint("reader-gateway run --reader sim:revoked.csv --once --portal ", p.hip)
				refused := o.start(readRevoked).expectExit(1)
				imported := o.run("portal tags import all.csv")
				if !strings.Contains(refused, "rejected") || !strings.HasPrefix(imported, "0 added") {
					t.Errorf("the revoked tag: %s\nthe tag file: %s", refused, imported)
				}
				if trail := o.run("portal audit"); !strings.Contains(trail, "revoke tag") {
					t.Errorf("the audit trail:\n%s", trail)
				}
			})
		})
	}
}

// A release's portal.db is what its "portal backup" wrote.
func TestWhatEarlierReleasesBackedUpRestoresFromAReadOnlyMount(t *testing.T) {
	t.Parallel()
	if !need.Namespace(t, "mount --bind -o ro testdata/released testdata/released") {
		return
	}
	for _, folder := range need.Must(filepath.Glob("testdata/released/*")) {
		folder = need.Must(filepath.Abs(folder))
		o := bareOperator(t, testdb.SQLite(t))
		o.run("portal restore " + folder)
		wantText(t, o.run("portal tags import "+filepath.Join(folder, "all.csv")), "0 added, 9 unchanged")
	}
}
