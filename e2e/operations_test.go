package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func (o *operator) readAll(p *portalProcess) string {
	return o.run(fmt.Sprint("reader-gateway run --reader sim:all.csv --once --portal ", p.hip))
}

func TestABackupRestoresIntoEitherEngine(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		o := newOperator(t, cfg)
		o.enrollAll()
		p := o.serve(enableAll())
		verdicts := o.readAll(p)
		o.run("portal backup saved")
		o.start("portal backup saved").expectExit(1)
		o.start("portal restore saved").expectExit(1)
		need.NoError(t, p.Process.Signal(syscall.SIGTERM))
		p.expectExit(0)

		target := testdb.SQLite(t)
		if cfg.URL == "" && os.Getenv("HIP_TEST_POSTGRES") != "" {
			target = testdb.Postgres(t)
		}
		o.env = append(o.env, "PORTAL_DATA="+target.Dir, "PORTAL_DB="+target.URL)
		// The key file was stored apart.
		need.NoError(t, os.Rename(filepath.Join(o.dir, "saved", "portal.key"), filepath.Join(o.dir, "apart.key")))
		o.start("portal restore saved").expectExit(1)
		o.env = append(o.env, "PORTAL_KEY_FILE=apart.key")
		o.run("portal restore saved")

		restored := o.serve(enableAll())
		before := transformsOf(restored, verdicts)
		after := transformsOf(restored, o.readAll(restored))
		if len(before) == 0 || len(before) != len(after) {
			t.Errorf("old reads %v, new reads %v", before, after)
		}
	})
}

func TestKeysRotateWhileAPortalServes(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		o := newOperator(t, cfg)
		o.run("portal tags enroll --epc A1 --out all.csv")
		p := o.serve("")
		o.run("portal key-file add new.key")
		o.start("portal key-file add new.key").expectExit(1)
		o.run("portal tags list")
		o.run("portal key-file retire --key-file new.key")
		o.start("portal tags list").expectExit(1)
		o.readAll(p)

		o.env = append(o.env, "PORTAL_KEY_FILE=new.key")
		gateway := jsonLines[view.Gateway](t, o.run("portal gateways list --format json"))[0].Name
		o.write("next.key", o.run("portal gateways rotate --grace 1h "+gateway))
		o.readAll(p)
		o.env = append(o.env, "GATEWAY_KEY_FILE=next.key")
		o.readAll(p)

		var actions []string
		for _, c := range jsonLines[view.Change](t, o.run("portal audit --format json")) {
			actions = append(actions, c.Action)
			if !strings.HasPrefix(c.Actor, "user ") {
				t.Errorf("%+v", c)
			}
		}
		const latest = "rotate gateway, erase retired keys, retire key files, add key file, "
		got := strings.Join(actions, ", ")
		if !strings.HasPrefix(got, latest) || !strings.Contains(got, "enroll tags") {
			t.Errorf("the audit trail is %s", got)
		}
	})
}
