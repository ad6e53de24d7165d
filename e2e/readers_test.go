package e2e

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// epcFor returns the EPC that enrollAll gives the tag of a transform.
func epcFor(transform string) string {
	return fmt.Sprintf("A%03d", slices.Index(catalog.Names(), transform))
}

// enableAll is the flag of serve that runs the weak transforms too.
func enableAll() string { return "--enable " + strings.Join(catalog.WeakNames(), ",") }

// enrollAll writes a tag of every transform to all.csv.
func (o *operator) enrollAll() {
	o.run("portal doors add 000000A1 --time-limit 1s")
	for _, name := range catalog.Names() {
		line := fmt.Sprintf("portal tags enroll --transform %s --epc %s --out %s.csv", name, epcFor(name), name)
		if need.Must(catalog.Find(name)).HasDoors {
			line += " --door 000000A1"
		}
		o.run(line)
	}
	o.run("portal tags export --out all.csv")
}

// transformsOf resolves each verdict that a gateway printed, and returns the
// names of the tags' transforms.
func transformsOf(p *portalProcess, verdicts string) (names []string) {
	for _, v := range jsonLines[verdict](p.t, verdicts) {
		names = append(names, get[view.Read](p, "/v1/resolve/"+v.HIT).Transform)
	}
	return names
}

func TestEveryTransformOverAnEmulatedLine(t *testing.T) {
	t.Parallel()
	for _, place := range []string{"pty", "tcp:127.0.0.1:0"} {
		t.Run(place, func(t *testing.T) {
			t.Parallel()
			o := newOperator(t, testdb.SQLite(t))
			o.enrollAll()
			p := o.serve(enableAll())
			emulator := o.start("reader-gateway emulate --tags all.csv --once --on " + place)
			spec := emulator.await(&emulator.stdout, `(.*)\n`)[0]
			gateway := o.start(fmt.Sprint("reader-gateway run --door 000000A1 --reader ", spec, " --portal ", p.hip))
			emulator.expectExit(0)
			need.Eventually(t, "the list shows the reader", func() bool {
				return strings.Contains(o.run("portal gateways list"), "127.0.0.1  "+spec+" (")
			})
			need.NoError(t, gateway.Process.Signal(syscall.SIGTERM))
			got := transformsOf(p, gateway.expectExit(0))
			if fmt.Sprint(got) != fmt.Sprint(catalog.Names()) {
				t.Errorf("got %v", got)
			}
		})
	}
}
