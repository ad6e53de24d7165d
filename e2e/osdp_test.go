//go:build unix

package e2e

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// A wallDoor is an emulated OSDP door, at which a test plays the people.
type wallDoor struct {
	*process
	commands *os.File
	// spec is the value of --reader that finds it.
	spec string
}

func (o operator) emulateDoor(flags string) wallDoor {
	stdin, commands, err := os.Pipe()
	need.NoError(o.t, err)
	defer stdin.Close()
	o.t.Cleanup(func() { _ = commands.Close() })
	o.stdin = stdin
	p := o.start("reader-gateway emulate " + flags)
	return wallDoor{p, commands, p.await(&p.stdout, `^(osdp:.*)\n`)[0]}
}

func (d wallDoor) do(command string) {
	_, err := fmt.Fprintln(d.commands, command)
	need.NoError(d.t, err)
}

// repeat gives a command until what the door shows from now on matches a pattern. On a bad line and
// a busy machine a badge can miss its time limit, and its owner then tries again.
func (d wallDoor) repeat(command, pattern string) {
	d.t.Helper()
	re, before := regexp.MustCompile("(?s)"+pattern), len(d.stdout.String())
	var last time.Time
	need.Eventually(d.t, command+" leads to "+pattern, func() bool {
		if re.MatchString(d.stdout.String()[before:]) {
			return true
		}
		if time.Since(last) > 3*time.Second {
			last = time.Now()
			d.do(command)
		}
		return false
	})
}

func (d wallDoor) releases() int { return strings.Count(d.stdout.String(), `"strike":"released"`) }

// awaitLocked waits until the strike has been released that many times or more, and is locked again.
func (d wallDoor) awaitLocked(releases int) {
	d.t.Helper()
	need.Eventually(d.t, "the strike locks", func() bool {
		locks := strings.Count(d.stdout.String(), `"strike":"locked"`)
		return locks >= releases && locks == d.releases()
	})
}

func TestADoorOnANoisyOSDPLine(t *testing.T) {
	t.Parallel()
	o := newOperator(t, testdb.SQLite(t))
	o.run("portal doors add 0000A001")
	o.run("portal tags enroll --transform ntag424-auth --epc A0 --count 2 --out ntag.csv")
	o.run("portal tags enroll --transform hmac --epc B0 --out applet.csv")
	o.run("portal doors grant 0000A001 A0")
	o.run("portal doors grant 0000A001 B0")
	_, applet, _ := strings.Cut(o.read("applet.csv"), "\n")
	o.write("badges.csv", o.read("ntag.csv")+applet)
	portal := o.serve("")

	door := o.emulateDoor("--tags badges.csv " +
		"--on osdp:line,keys=line.keys,unpaired,manual,baud=115200,loss=1,damage=1,noise=20,seed=1")
	o.run("reader-gateway pair --reader osdp:line,address=1,baud=115200,keys=line.keys")
	o.run("reader-gateway pair --reader osdp:line,address=2,baud=115200,keys=line.keys")
	gateway := o.start(fmt.Sprint("reader-gateway run --door 0000A001 --open-for 1s --held-open-after 2s",
		" --alarm-file alarms.json --portal ", portal.hip, " --reader ", door.spec))
	door.await(&door.stdout, `"light":"red"`)

	door.repeat("badge A1", `"light":"red/off"`)
	gateway.await(&gateway.stdout, `"verdict":"accepted","door":"0000A001","access":"denied"`)
	if door.releases() != 0 {
		t.Fatal("the door has opened for a stranger")
	}
	for _, badge := range []string{"A0", "#3"} {
		door.repeat("badge "+badge, `"strike":"released".*"light":"green"`)
		door.awaitLocked(1)
	}
	read := o.run("portal reads list --format json")
	if !strings.Contains(read, `"ntag424-auth"`) || !strings.Contains(read, `"hmac"`) {
		t.Errorf("the reads are\n%s", read)
	}
	door.do("tamper")
	awaitAlarms(portal, "tamper")

	// Without a portal, somebody leaves and holds the door. Then somebody forces it.
	need.NoError(t, portal.Process.Kill())
	_ = portal.wait()
	door.repeat("exit", `"strike":"released"`)
	door.do("open")
	gateway.await(&gateway.stderr, "alarm: the door is held open")
	door.do("shut")
	gateway.await(&gateway.stderr, "held open is shut again")
	door.do("open")
	door.do("shut")
	gateway.await(&gateway.stderr, "(?s)held open is shut again.*alarm: the door was forced open")
	portal = o.serve("--hip " + portal.hip.String())
	awaitAlarms(portal, "tamper", "held_open", "forced")

	releases := door.releases()
	need.Eventually(t, "the gateway confirms an unlock", func() bool {
		unlock := o.start("portal doors unlock 0000A001")
		return unlock.wait() == nil && strings.HasPrefix(unlock.stdout.String(), "confirmed")
	})
	need.NoError(t, gateway.Process.Kill())
	door.awaitLocked(releases + 1)
}

// awaitAlarms waits until the portal has an alarm of each of these kinds, at the door.
func awaitAlarms(p *portalProcess, kinds ...string) {
	p.t.Helper()
	type alarm struct{ Kind, Door string }
	need.Eventually(p.t, fmt.Sprint("the portal has the alarms ", kinds), func() bool {
		alarms := get[struct{ Items []alarm }](p, "/v1/alarms").Items
		return !slices.ContainsFunc(kinds, func(kind string) bool {
			return !slices.Contains(alarms, alarm{kind, "0000A001"})
		})
	})
}
