package gateway_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/transforms"
)

// A wall has readers and strikes, and notes what each is told.
type wall struct {
	mu   sync.Mutex
	told []string
}

func (w *wall) note(what ...any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.told = append(w.told, strings.TrimSpace(fmt.Sprintln(what...)))
}

// take returns what has been told since the last call.
func (w *wall) take() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	told := w.told
	w.told = nil
	return told
}

// await waits until as many things have been told as are wanted, and compares them in any order.
func (w *wall) await(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	need.Eventually(t, fmt.Sprint("the wall is told ", want), func() bool {
		got = append(got, w.take()...)
		return len(got) >= len(want)
	})
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("got %q, want %q", got, want)
	}
}

type wallStrike struct {
	wall   *wall
	name   string
	jammed atomic.Bool
}

func (s *wallStrike) String() string { return s.name }

func (s *wallStrike) Release(ctx context.Context, openFor time.Duration) error {
	if deadline, limited := ctx.Deadline(); !limited || time.Until(deadline) > 3*time.Second {
		return errors.New("it could open too late")
	}
	if s.jammed.Load() {
		return errors.New("jammed")
	}
	s.wall.note(s.name, openFor)
	return nil
}

type wallReader struct {
	wiring reader.Wiring
	sense  func(reader.Sensed)
	host   chan reader.Host
}

func (w *wall) reader(name string, strike reader.TimedStrike, inputs ...string) *wallReader {
	names := map[reader.Signal]string{
		reader.Granted: "granted", reader.Denied: "denied", reader.Unavailable: "unavailable",
	}
	show := func(signal reader.Signal, _ time.Duration) { w.note(name, names[signal]) }
	wiring := reader.Wiring{Reader: name, Show: show, Strike: strike, Inputs: inputs}
	return &wallReader{wiring: wiring, host: make(chan reader.Host, 1)}
}

func (r *wallReader) Wire(sense func(reader.Sensed)) reader.Wiring {
	r.sense = sense
	return r.wiring
}

func (r *wallReader) Run(ctx context.Context, host reader.Host) error {
	r.host <- host
	<-ctx.Done()
	return ctx.Err()
}

func driversOf(readers []*wallReader) (drivers []reader.Driver) {
	for _, r := range readers {
		drivers = append(drivers, r)
	}
	return drivers
}

// run starts a gateway, and returns once its readers run.
func (o office) run(g *gateway.Gateway, readers ...*wallReader) (logs *observer.ObservedLogs, stop func()) {
	core, logs := observer.New(zap.InfoLevel)
	g.Log, g.Verdicts = zap.New(core), io.Discard
	g.Locks.OpenFor, g.Alarms.HeldOpenAfter = 5*time.Second, time.Hour
	ctx, cancel := context.WithCancel(o.t.Context())
	done := make(chan error)
	go func() { done <- g.Run(ctx, driversOf(readers)) }()
	for _, r := range readers {
		<-r.host
	}
	stop = sync.OnceFunc(func() {
		cancel()
		need.NoError(o.t, <-done)
	})
	o.t.Cleanup(stop)
	return logs, stop
}

func (o office) alarms() []admin.Alarm {
	return need.Must(o.Alarms(o.t.Context(), admin.AlarmQuery{}, admin.Paging{})).Items
}

func TestWiringThatFitsNoDoorIsRefused(t *testing.T) {
	var w wall
	strike := &wallStrike{name: "output 0"}
	for want, readers := range map[string][]*wallReader{
		"has no door: add --door c=ID":  {w.reader("c", strike)},
		"input 0 is wired to a reader":  {w.reader("c", nil, "input 0")},
		"doors, 000000A1 and 000000A2":  {w.reader("a", strike), w.reader("b", strike)},
		"input 0 is wired to two doors": {w.reader("a", nil, "input 0"), w.reader("b", nil, "input 0")},
	} {
		g := gateway.Gateway{Doors: gateway.Doors{"a": 0xA1, "b": 0xA2}}
		err := g.Run(t.Context(), driversOf(readers))
		if _, ok := errors.AsType[reader.UsageError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAReaderShowsTheOutcomeBeforeItsPresentationEnds(t *testing.T) {
	o := newOffice(t)
	var (
		w      wall
		busy   atomic.Bool
		strike = &wallStrike{wall: &w, name: "strike"}
	)
	g := o.atDoor(o.resealing(func(r *hip.Relay) {
		if busy.Load() {
			r.Status = hip.Busy
		}
	}))
	g.Doors = gateway.Doors{"line": frontDoor}
	o.run(g, w.reader("line/1", strike), w.reader("line/2", strike), w.reader("desk", nil))
	expect := func(at string, tag transforms.Link, want ...string) {
		t.Helper()
		need.Must(g.Present(t.Context(), reader.Tag{Reader: at, Transform: "hmac", Link: tag}))
		if got := w.take(); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	expect("line/1", o.badge, "strike 5s", "line/1 granted")
	expect("line/2", o.pallets[0], "line/2 denied")
	expect("desk", o.pallets[0], "desk granted")
	expect("line/1", site.Leaving(o.badge, 0), "line/1 denied")
	expect("line/1", site.Leaving(o.badge, 1), "line/1 denied")
	stay, endStay := reader.NewStay()
	endStay(reader.ErrLostSight)
	cutOff := reader.Tag{Reader: "line/1", Transform: "hmac", Link: site.Leaving(o.badge, 1), Stay: stay}
	need.Must(g.Present(t.Context(), cutOff))
	w.await(t, "line/1 unavailable")
	need.NoError(t, o.Store.RevokeTag(t.Context(), o.pallets[0].EPC))
	expect("desk", o.pallets[0], "desk denied")
	strike.jammed.Store(true)
	expect("line/1", o.badge, "line/1 unavailable")
	busy.Store(true)
	expect("line/1", o.badge, "line/1 unavailable")
}

func TestAWallReaderAtADoorWithoutALockIsWarnedOf(t *testing.T) {
	o := newOffice(t)
	var w wall
	g := o.atDoor(o.portal)
	g.Doors = gateway.Doors{"front": frontDoor, "back": frontDoor + 1}
	logs, stop := o.run(g, w.reader("front", &wallStrike{wall: &w, name: "strike"}), w.reader("back", nil))
	stop()
	warnings := logs.FilterMessageSnippet("unlocks nothing").All()
	if len(warnings) != 1 || warnings[0].ContextMap()["door"] != g.Doors["back"].String() {
		t.Errorf("the log has %v", logs.All())
	}
}

func TestTheExitButtonReleasesEveryStrikeOnceWithoutAPortalOrALight(t *testing.T) {
	o := newOffice(t)
	var w wall
	left := w.reader("a", &wallStrike{wall: &w, name: "left"}, "button")
	right := w.reader("b", &wallStrike{wall: &w, name: "right"}, "button")
	logs, stop := o.run(o.atDoor(deaf(t)), left, right)
	left.sense(reader.Sensed{Change: reader.ExitPressed, Source: "button"})
	right.sense(reader.Sensed{Change: reader.ExitPressed, Source: "button"})
	w.await(t, "left 5s", "right 5s")
	stop()
	w.await(t)
	if logs.FilterMessageSnippet("exit button").Len() != 1 || logs.FilterMessageSnippet("--alarm-file").Len() != 1 {
		t.Errorf("the log has %v", logs.All())
	}
}

func TestAHangUpStopsTheGatewayOfAWiredDoorInOrder(t *testing.T) {
	if runtime.GOOS == "windows" || signal.Ignored(syscall.SIGHUP) {
		t.Skip("SIGHUP does not reach this process")
	}
	o := newOfficeAlone(t) // since every gateway of the process gets the signal
	var w wall
	g, r := o.atDoor(o.portal), w.reader("a", nil, "contact")
	g.Log = zap.NewNop()
	done := make(chan error)
	go func() { done <- g.Run(t.Context(), []reader.Driver{r}) }()
	<-r.host
	r.sense(reader.Sensed{Change: reader.DoorShut, Source: "contact"})
	r.sense(reader.Sensed{Change: reader.DoorOpen, Source: "contact"})
	need.NoError(t, need.Must(os.FindProcess(os.Getpid())).Signal(syscall.SIGHUP))
	need.NoError(t, <-done)
	need.Eventually(t, "the forced door is reported", func() bool { return len(o.alarms()) > 0 })
}

func TestARemoteUnlockShowsAtEachReaderOfItsDoor(t *testing.T) {
	o := newOffice(t)
	var w wall
	g := o.atDoor(o.portal)
	g.Doors["other"] = frontDoor + 1
	o.run(g, w.reader("a", &wallStrike{wall: &w, name: "strike"}), w.reader("b", nil), w.reader("other", nil))
	need.Must(o.UnlockDoor(t.Context(), admin.UnlockRequest{Door: "000000A1", Asked: time.Now()}))
	w.await(t, "strike 5s", "a granted", "b granted")
}

func TestTheUnlockCommandIsToldItsCause(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no shell")
	}
	o := newOffice(t)
	var w wall
	g, r, path := o.atDoor(o.portal), w.reader("a", nil, "button"), filepath.Join(t.TempDir(), "causes")
	script := fmt.Sprintf(`sh -c 'echo $HIP_CAUSE,${#HIP_HIT},$HIP_READER,$HIP_DOOR >>"$0"' %q`, path)
	g.Locks.Unlock = need.Must(gateway.ParseCommand(script, time.Minute))
	o.run(g, r)
	r.sense(reader.Sensed{Change: reader.ExitPressed, Source: "button"})
	need.Must(g.Present(t.Context(), reader.Tag{Reader: "a", Transform: "hmac", Link: o.badge}))
	if got := string(need.Must(os.ReadFile(path))); got != "exit,0,,000000A1\ntag,32,a,000000A1\n" {
		t.Errorf("got %s", got)
	}
	w.await(t, "a granted")
}

// aboutAlarms reports whether a datagram has a report of alarms, or its receipt.
func aboutAlarms(datagram []byte) bool {
	var (
		d hip.Datagram
		p hip.Packet
	)
	if d.Parse(datagram) != nil || p.Parse(d.Packet) != nil {
		return false
	}
	_, found := p.Suites.Find(relay.AlarmsTopic)
	return found
}

func anAlarmOutlastsAnOutageAndARestartAndCountsOnce(t *testing.T) {
	o := newOfficeAlone(t)
	var w wall
	file := filepath.Join(t.TempDir(), "alarms.json")
	start := func(portal netip.AddrPort) (r *wallReader, stop func()) {
		g, r := o.atDoor(portal), w.reader("a", nil, "contact")
		g.Alarms.File = file
		_, stop = o.run(g, r)
		return r, stop
	}
	r, stop := start(deaf(t))
	r.sense(reader.Sensed{Change: reader.DoorShut, Source: "contact"})
	forced := time.Now()
	r.sense(reader.Sensed{Change: reader.DoorOpen, Source: "contact"})
	need.Eventually(t, "the alarm is saved", func() bool {
		text, _ := os.ReadFile(file) // which may not exist yet
		return strings.Contains(string(text), `"raised":true`)
	})
	stop()

	// The portal commits the alarm, and the gateway must send it again for want of a receipt.
	_, stop = start(lossy.Proxy(t, o.portal, func(toPortal bool, d []byte) [][]byte {
		return slices.DeleteFunc([][]byte{d}, func(d []byte) bool { return !toPortal && aboutAlarms(d) })
	}))
	need.Eventually(t, "the alarm has arrived", func() bool { return len(o.alarms()) > 0 })
	stop()

	r, _ = start(o.portal)
	r.sense(reader.Sensed{Change: reader.DoorShut, Source: "contact"})
	need.Eventually(t, "the alarm has ended", func() bool { return !o.alarms()[0].Ended.IsZero() })
	alarms := o.alarms()
	a := alarms[0]
	// It has waited for two seconds, of which a busy machine may get one wrong.
	if len(alarms) != 1 || a.Kind != "forced" || a.Door != frontDoor || a.Raised.Sub(forced).Abs() > time.Second {
		t.Errorf("a door that was forced at %v gives %+v", forced, alarms)
	}
}

func alarmsWaitForAPortalThatIsBack(t *testing.T) {
	o := newOfficeAlone(t)
	var (
		w    wall
		lost atomic.Int32
		back atomic.Bool
	)
	inside, outside := w.reader("a", nil), w.reader("b", nil)
	o.run(o.atDoor(lossy.Proxy(t, o.portal, func(_ bool, d []byte) [][]byte {
		if aboutAlarms(d) && !back.Load() {
			lost.Add(1)
			return nil
		}
		return [][]byte{d}
	}), deaf(t)), inside, outside)
	for _, r := range []*wallReader{inside, outside} { // which both use the module, and so repeat its changes
		r.sense(reader.Sensed{Change: reader.Tampered, Source: "module"})
		r.sense(reader.Sensed{Change: reader.Untampered, Source: "module"})
	}
	outside.sense(reader.Sensed{Change: reader.Tampered, Source: "b"})
	need.Eventually(t, "the gateway has given up a try", func() bool { return lost.Load() > 5 })
	back.Store(true)
	need.Eventually(t, "the last alarm has arrived", func() bool {
		return slices.ContainsFunc(o.alarms(), func(a admin.Alarm) bool { return a.Source == "b" })
	})
	if alarms := o.alarms(); len(alarms) != 2 || alarms[1].Source != "module" || alarms[1].Ended.IsZero() {
		t.Errorf("got %+v", alarms)
	}
}

func TestAPortalThatIsTooOldLosesNoAlarm(t *testing.T) {
	o := newOffice(t)
	tooOld := lossy.Proxy(t, o.portal, func(_ bool, datagram []byte) [][]byte {
		var d hip.Datagram
		if !aboutAlarms(datagram) || d.Parse(datagram) != nil {
			return [][]byte{datagram}
		}
		report := need.Must((&hip.Packet{Type: hip.Notify}).AppendBinary(nil))
		return [][]byte{need.Must(relay.GatewayEnd(o.Key).Seal(nil, report, d.Relay))}
	})
	var w wall
	file := filepath.Join(t.TempDir(), "alarms.json")
	g, r := o.atDoor(tooOld), w.reader("a", nil)
	g.Alarms.File = file
	logs, stop := o.run(g, r)
	warnings := func() int { return logs.FilterMessageSnippet("too old to take alarms").Len() }
	r.sense(reader.Sensed{Change: reader.Tampered, Source: "a"})
	need.Eventually(t, "the gateway has logged it", func() bool { return warnings() > 0 })
	r.sense(reader.Sensed{Change: reader.Untampered, Source: "a"})
	stop()
	if warnings() != 1 || logs.FilterField(zap.Int("changes", 2)).Len() != 1 {
		t.Errorf("the log has %v", logs.All())
	}

	g = o.atDoor(tooOld, o.portal)
	g.Alarms.File = file
	o.run(g, w.reader("a", nil))
	need.Eventually(t, "the alarm has arrived", func() bool {
		alarms := o.alarms()
		return len(alarms) == 1 && !alarms[0].Ended.IsZero()
	})
}
