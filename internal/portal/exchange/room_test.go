package exchange_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestAnImportRefusesATagThatNoPortalWouldHaveRoomFor(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	p := s.Start(portal.Config{})
	// Each tag of these lists has a meta read key of its own.
	importTags := func(first, last int) admin.Report {
		list := []string{"epc,transform,uid,secret,meta_key"}
		for n := first; n <= last; n++ {
			list = append(list, fmt.Sprintf("AA%04X,ntag424,04AAAAAAAA%04X,BB%030X,CC%030X", n, n, n, n))
		}
		return site.JSON[admin.Report](p, "POST", "/v1/tags/import?skip_bad=true", strings.Join(list, "\n"))
	}
	if report := importTags(1, 1000); report.Added != 1000 {
		t.Fatalf("got %+v", report)
	}
	report := importTags(1000, 1025)
	if report.Added != 24 || report.Unchanged != 1 || report.Refused != 1 ||
		!strings.Contains(report.Problems[0].Reason, "1024") {
		t.Errorf("got %+v", report)
	}

	// The portal's own key always has room.
	own := s.Tags("ntag424", 1)[0]
	p.AwaitTags(1025)
	s.Expect(hip.Accepted, s.Gateway(p.HIPAddr()), own)
}
