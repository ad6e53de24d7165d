package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func (o *operator) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(o.dir, name))
	return string(text)
}

func TestOnAcceptRunsOnceForEachAcceptedTagOfTheDoor(t *testing.T) {
	t.Parallel()
	o := newOperator(t, testdb.SQLite(t))
	o.run("portal doors add 000000A1 --time-limit 1s --gateway dock")
	o.run("portal tags enroll --transform openbouncer --door 000000A1 --door 000000A2 --epc A0 --count 4 --out a.csv")
	o.run("portal tags enroll --epc B0 --out pallet.csv")
	o.run("portal tags export --out all.csv")
	o.run("portal doors withdraw 000000A1 A1")
	p := o.serve("")
	o.write("unlock", `echo "$HIP_HIT $HIP_DOOR $1" >>opened`)
	o.env = append(o.env, `GATEWAY_ON_ACCEPT=sh unlock '$(touch injected); x'`)

	// Every datagram comes twice, and each accepted verdict again later.
	var accepted [][]byte
	link := lossy.Proxy(t, p.hip, func(toPortal bool, datagram []byte) [][]byte {
		var d hip.Datagram
		if d.Parse(datagram) == nil && d.Relay.Status == hip.Accepted {
			accepted = append(accepted, datagram)
		}
		if toPortal {
			return [][]byte{datagram, datagram}
		}
		return append(slices.Clone(accepted), datagram, datagram)
	})
	run := fmt.Sprint("reader-gateway run --once --reader sim:all.csv --door 000000A1 --portal ", link)
	verdicts := jsonLines[verdict](t, o.start(run).expectExit(1))
	var want string
	for _, i := range []int{0, 2, 3} {
		want += verdicts[i].HIT + " 000000A1 $(touch injected); x\n"
	}
	if got := o.read("opened"); got != want || verdicts[1].Verdict != "rejected" || verdicts[4].Verdict != "accepted" {
		t.Errorf("the lock opened for\n%s after %v", got, verdicts)
	}

	o.write("unlock", "sleep 600")
	const impatient = "reader-gateway run --once --reader sim:pallet.csv --on-accept-timeout 50ms --portal "
	stuck := o.start(impatient + p.hip.String())
	stuck.expectExit(0)
	stuck.await(&stuck.stderr, "killed after 50ms")

	o.write("unlock", "echo again >>opened")
	need.NoError(t, p.Process.Kill())
	o.start(run + " --timeout 200ms").expectExit(1)
	if o.read("opened") != want {
		t.Error("the lock opened without a portal")
	}
}

func TestSoftwareTagsKeepTheirState(t *testing.T) {
	t.Parallel()
	o := newOperator(t, testdb.SQLite(t))
	rows := []string{
		"note,EPC,transform,secret",
		"",
		`"keep, me",AA,srac,` + strings.Repeat("11", 20),
		",BB,srac-legacy,0123456789",
		",CC,srac,",
		",DD,hmac,",
	}
	o.write("list.csv", strings.Join(rows, "\r\n")+"\r\n")
	o.write("tags.csv", o.read("list.csv"))
	o.run("portal tags import list.csv")
	p := o.serve("--enable srac-legacy")
	run := fmt.Sprint("reader-gateway run --reader sim:tags.csv --portal ", p.hip)
	for range 3 {
		o.run(run + " --once")
		o.run("portal tags import list.csv")
	}

	endless := o.start(run + " --sim-interval 1ms --sim-stay 0")
	endless.await(&endless.stdout, `(.*\n){14}`)
	second := o.start(run + " --once")
	second.expectExit(1)
	second.await(&second.stderr, "another program is using the file")
	need.NoError(t, endless.Process.Kill())
	_ = endless.wait()

	o.run(fmt.Sprint("reader-gateway load --count 40 --duration 1m --reader sim:tags.csv --portal ", p.hip))
	o.run(run + " --once")
	text := o.read("tags.csv")
	if !strings.Contains(text, "\r\n\"keep, me\",AA,") || strings.Contains(endless.stdout.String(), "rejected") {
		t.Errorf("the file is now\n%s\nafter\n%s", text, &endless.stdout)
	}
}
