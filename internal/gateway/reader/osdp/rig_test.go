package osdp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

const (
	ms      = time.Millisecond
	openFor = 3 * time.Second
	// steps is the number of frames in an exchange with a badge of these tests.
	steps = 4
)

// A rig is an emulated line, the drivers of its readers, and a gateway that grants every badge.
type rig struct {
	t       *testing.T
	cable   *emulator.Line
	devices map[byte]*emulator.Device
	keys    string
	once    bool
	// present replaces the gateway's exchange, if it is set.
	present func(context.Context, reader.Tag) (reader.ChannelFunc, error)

	line    *line
	wirings map[string]reader.Wiring
	stop    func()
	ended   chan error // gets the result of each Run

	mu          sync.Mutex
	reports     map[string][]error
	sensed      []reader.Sensed
	tags        []reader.Tag
	failures    []error
	grants      []time.Time
	connections []io.Closer
	unplugged   bool
}

// inBubble runs a test with a rig, in fake time.
func inBubble(t *testing.T, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		t.Cleanup(func() { time.Sleep(time.Second) }) // for the bytes that are still on the emulated line
		test(newRig(t))
	})
}

func newRig(t *testing.T) *rig {
	return &rig{
		t: t, cable: &emulator.Line{Baud: 115200}, devices: map[byte]*emulator.Device{},
		wirings: map[string]reader.Wiring{}, reports: map[string][]error{}, ended: make(chan error, maxDevices),
	}
}

func keyOf(address byte) wire.Key { return wire.Key{0: 0xA5, 15: address} }

func nameOf(address byte) string { return fmt.Sprintf("osdp:cable/%d", address) }

// add puts a paired device on the line.
func (r *rig) add(config emulator.Config) *emulator.Device {
	config.Key = keyOf(config.Address)
	r.keys += newKeyLine(config.Address, config.Key, false).text + "\n"
	r.devices[config.Address] = r.cable.Add(config)
	return r.devices[config.Address]
}

func (r *rig) addReader(address byte, quirks ...emulator.Quirk) *emulator.Device {
	return r.add(emulator.Config{Address: address, Reader: true, Inputs: 3, Outputs: 1, Quirks: quirks})
}

func (r *rig) connect(context.Context, int) (io.ReadWriteCloser, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unplugged {
		return nil, errors.New("no such port")
	}
	conn := r.cable.Connect()
	r.connections = append(r.connections, conn)
	return conn, nil
}

// open opens and wires a reader for each set of options.
func (r *rig) open(options ...string) (drivers []reader.Driver) {
	path := filepath.Join(r.t.TempDir(), "line.keys")
	need.NoError(r.t, os.WriteFile(path, []byte(r.keys), 0o600))
	all := lines{}
	for _, o := range options {
		opened, err := all.open("osdp:cable,baud=115200,keys="+path+","+o, r.once)
		need.NoError(r.t, err)
		r.wirings[opened.Reader] = opened.Driver.(reader.DoorDriver).Wire(func(s reader.Sensed) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.sensed = append(r.sensed, s)
		})
		drivers = append(drivers, opened.Driver)
	}
	r.line = all["cable"]
	r.line.open = r.connect
	return drivers
}

// run runs drivers until stop is called or the test ends. No device may ever get an unsafe frame.
func (r *rig) run(drivers []reader.Driver) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, d := range drivers {
		running.Go(func() { r.ended <- d.Run(ctx, r) })
	}
	r.stop = func() {
		cancel()
		running.Wait()
		need.NoError(r.t, r.line.close())
	}
	r.t.Cleanup(func() {
		r.stop()
		for address, d := range r.devices {
			if unsafe := d.Unsafe(); len(unsafe) > 0 {
				r.t.Errorf("device %d got %+v", address, unsafe)
			}
		}
	})
}

// start returns when the devices have had time to come up.
func (r *rig) start(options ...string) {
	r.run(r.open(options...))
	time.Sleep(500 * ms)
}

func (*rig) Field() reader.Field { return nil }

func (r *rig) Report(name string, fault error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reports[name] = append(r.reports[name], fault)
}

func (r *rig) Present(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
	r.mu.Lock()
	r.tags = append(r.tags, tag)
	number := len(r.tags)
	r.mu.Unlock()
	if r.present != nil {
		return r.present(ctx, tag)
	}
	ctx, cancel := context.WithTimeout(ctx, 1750*ms)
	defer cancel()
	err := r.exchange(ctx, tag, number)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		r.failures = append(r.failures, err)
		return nil, nil
	}
	r.grants = append(r.grants, time.Now())
	r.wirings[tag.Reader].Show(reader.Granted, openFor)
	return nil, nil
}

// exchange sends frames that no other exchange has, and the badge echoes them.
func (r *rig) exchange(ctx context.Context, tag reader.Tag, number int) error {
	for step := range steps {
		frame := fmt.Appendf(nil, "tag %4d, step %d, and some more", number, step)
		answer, err := tag.Transceive(ctx, frame)
		if err != nil {
			return err
		}
		if !bytes.Equal(answer, frame) {
			r.t.Errorf("%q got the answer %q", frame, answer)
		}
		time.Sleep(ms) // for the portal
	}
	if strike := r.wirings[tag.Reader].Strike; strike != nil {
		return strike.Release(ctx, openFor)
	}
	return nil
}

// badge returns a card with the HIP applet, which echoes each frame.
func badge() func() transforms.Transmit {
	echo := site.LinkFunc(func(_ context.Context, frame []byte) ([]byte, error) { return frame, nil })
	powerUp, _ := smartcard.Emulate(need.Must(catalog.Find("hmac")), echo)
	return powerUp
}

// tap holds a badge to a reader for a time.
func tap(d *emulator.Device, hold time.Duration) {
	d.PutCard(badge())
	time.Sleep(hold)
	d.TakeCard()
}

// await returns how long a condition took to come true.
func (r *rig) await(what string, limit time.Duration, happened func() bool) time.Duration {
	r.t.Helper()
	start := time.Now()
	for ; !happened(); time.Sleep(ms) {
		if time.Since(start) > limit {
			r.t.Fatalf("not within %v: %s", limit, what)
		}
	}
	return time.Since(start)
}

// timeTap returns the time from a badge to its grant.
func (r *rig) timeTap(d *emulator.Device) time.Duration {
	r.t.Helper()
	before := r.granted()
	d.PutCard(badge())
	defer d.TakeCard()
	return r.await("a grant", 3*time.Second, func() bool { return r.granted() > before })
}

func (r *rig) granted() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.grants)
}

func (r *rig) wantTags(presented, granted int) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.tags) != presented || len(r.grants) != granted {
		r.t.Fatalf("%d tags and %d grants, want %d and %d: %v",
			len(r.tags), len(r.grants), presented, granted, r.failures)
	}
}

// health returns the words of a device's last report: "<nil>" if it works.
func (r *rig) health(address byte) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if reports := r.reports[nameOf(address)]; len(reports) > 0 {
		return fmt.Sprint(reports[len(reports)-1])
	}
	return "no report"
}

func (r *rig) awaitHealth(address byte, limit time.Duration, words string) {
	r.t.Helper()
	defer func() {
		if r.t.Failed() {
			r.t.Logf("device %d: %s", address, r.health(address))
		}
	}()
	r.await("a report of "+words, limit, func() bool { return strings.Contains(r.health(address), words) })
}

// takeSensed returns the changes since the last call.
func (r *rig) takeSensed() []reader.Sensed {
	r.mu.Lock()
	defer r.mu.Unlock()
	sensed := r.sensed
	r.sensed = nil
	return sensed
}

func (r *rig) wantSensed(after time.Duration, want ...reader.Sensed) {
	r.t.Helper()
	time.Sleep(after)
	if got := r.takeSensed(); !slices.Equal(got, want) {
		r.t.Fatalf("sensed %v, want %v", got, want)
	}
}

// wantNoRepeat fails if a frame of an exchange has reached a card twice.
func (r *rig) wantNoRepeat(d *emulator.Device) {
	r.t.Helper()
	seen := map[string]bool{}
	for _, apdu := range d.APDUs() {
		if seen[string(apdu)] && bytes.Contains(apdu, []byte("step")) {
			r.t.Fatalf("%q has reached the card twice", apdu)
		}
		seen[string(apdu)] = true
	}
}

func states(d *emulator.Device, part emulator.Part) (all []string) {
	for _, event := range d.Events(part) {
		all = append(all, event.State)
	}
	return all
}

func commandsOf(d *emulator.Device, code wire.Code) []wire.Frame {
	return slices.DeleteFunc(d.Commands(), func(f wire.Frame) bool { return f.Code != code })
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want an error with %q", err, words)
	}
}
