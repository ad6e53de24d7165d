package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestTheCommandLineListsFollowsAndAcknowledgesAlarms(t *testing.T) {
	t.Parallel()
	cfg := testdb.SQLite(t)
	s, o := site.New(t, cfg), newOperator(t, cfg)
	o.run("portal doors add 0000A001 --label Front")
	follower := o.start("portal alarms follow --after 0 --door Front")
	s.Start(portal.Config{}).ReportAlarms(s.Key,
		relay.AlarmChange{Number: 1, Kind: relay.Forced, Raised: true, Door: 0xA001, Source: "contact"},
		relay.AlarmChange{Number: 2, Kind: relay.Tamper, Raised: true, Source: "case"})
	table := o.run("portal alarms list --open --kind forced --since 1h")
	if !strings.Contains(table, "0000A001  Front") {
		t.Errorf("the list is %s", table)
	}
	if said := o.run("portal alarms acknowledge 1 --end"); strings.TrimSpace(said) != "acknowledged 1, ended 1" {
		t.Errorf("acknowledging says %q", said)
	}
	left := jsonLines[view.Alarm](t, o.run("portal alarms list --unacknowledged --format json"))
	if len(left) != 1 || left[0].Source != "case" {
		t.Errorf("unacknowledged are %v", left)
	}
	follower.await(&follower.stdout,
		`^{"id":1,"event":"raised",.*\n{"id":3,"event":"ack.*\n{"id":4,.*"ended_by":"user `)
	need.NoError(t, follower.Process.Signal(os.Interrupt))
	follower.expectExit(0)
	o.start("portal alarms acknowledge").expectExit(2)
}
