package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway/load"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestLoadChecksTheVerdictsOfEveryTree(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		o := newOperator(t, cfg)
		o.run("portal tags enroll --transform keys-tree --epc 1000 --count 20 --out a.csv")
		o.run("portal tags enroll --transform node-tree --variant 3x64 --epc 2000 --count 20 --out b.csv")
		o.write("list.csv", "epc,transform\n3000,hmac\n3001,keys-tree\n3002,node-tree\n")
		o.run("portal tags import list.csv")
		o.run("portal tags export --out all.csv")
		if out := o.run("portal tags import all.csv"); !strings.HasPrefix(out, "0 added, 43 unchanged") {
			t.Errorf("importing the export gives %s", out)
		}
		p := o.serve("--timing fast")
		run := func(flags string, status int) load.Report {
			line := fmt.Sprint("reader-gateway load --duration 1m --format json --portal ", p.hip, " ", flags)
			return jsonLines[load.Report](t, o.start(line).expectExit(status))[0]
		}
		r := run("--reader sim:all.csv --count 200", 0)
		reads := get[struct{ Items []view.Read }](p, "/v1/reads?limit=1000").Items
		if r.Accepted != 200 || len(reads) != 200 || r.P50 <= 0 || r.Max < r.P99 {
			t.Errorf("%d reads for %+v", len(reads), r)
		}
		o.write("strangers.csv", "epc\nAA\nBB\n")
		if r := run("--reader sim:strangers.csv --count 5 --rate 1000 --expect rejected", 0); r.Rejected != 5 {
			t.Errorf("got %+v", r)
		}
		if r := run("--reader sim:strangers.csv --count 5", 1); r.Wrong != 5 {
			t.Errorf("got %+v", r)
		}
	})
}
