package stream

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// A rig is a portal, and a gateway that runs some drivers.
type rig struct {
	*site.Site
	t        *testing.T
	portal   *site.Portal
	verdicts chan verdict
	timeout  time.Duration          // for a verdict
	logs     *observer.ObservedLogs // the gateway's
}

type verdict struct{ HIT, Reader, Verdict string }

func newRig(t *testing.T) *rig {
	t.Parallel()
	return &rig{Site: site.New(t, testdb.SQLite(t)), t: t, timeout: need.Patience, verdicts: make(chan verdict, 100)}
}

func (r *rig) Write(line []byte) (int, error) {
	var v verdict
	err := json.Unmarshal(line, &v)
	r.verdicts <- v
	return len(line), err
}

// background runs until the end of the test, or until stop is called.
func (r *rig) background(run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	r.t.Cleanup(stop)
	return stop
}

func (r *rig) run(specs ...string) {
	r.portal = r.Start(portal.Config{Config: exchange.Config{Enable: []string{"srac-legacy"}}})
	var drivers []reader.Driver
	for _, spec := range specs {
		drivers = append(drivers, need.Must(Parse(spec)))
	}
	core, logs := observer.New(zap.InfoLevel)
	r.logs = logs
	client := r.GatewayWith(gateway.Config{Key: r.Key, Timeout: r.timeout}, r.portal.HIPAddr())
	g := &gateway.Gateway{Client: client, Verdicts: r, Log: zap.New(core)}
	r.background(func(ctx context.Context) {
		if err := g.Run(ctx, drivers); err != nil {
			r.t.Error(err)
		}
	})
}

// place leaves a tag on a stage until lift is called.
func (r *rig) place(stage reader.Stage, tag reader.Tag) (lift func()) {
	return r.background(func(ctx context.Context) { _ = stage.Show(ctx, tag, time.Hour) })
}

func (r *rig) expectRead(tag site.Tag) (hit string) {
	r.t.Helper()
	select {
	case v := <-r.verdicts:
		read := site.JSON[view.Read](r.portal, "GET", "/v1/resolve/"+v.HIT, "")
		if read.EPC.Hex != tag.EPC.String() || read.Reader != v.Reader {
			r.t.Fatalf("%+v resolves to %+v, want %v", v, read, tag.EPC)
		}
		return v.HIT
	case <-time.After(need.Patience):
		r.t.Fatal("no verdict")
		return ""
	}
}

func (r *rig) awaitHealth(healthy bool) {
	r.t.Helper()
	need.Eventually(r.t, "the portal knows the reader's health", func() bool {
		g := need.Must(r.Store.Gateways(r.t.Context(), "", 1))[0]
		return !g.Last.HeardAt.IsZero() && len(g.Readers) > 0 && (g.Readers[0].Fault == "") == healthy
	})
}

func (r *rig) terminal(link, board string) reader.Stage {
	stage := need.Must(TerminalStage(link, board))
	r.t.Cleanup(func() { _ = stage.Close() })
	return stage
}

// counting counts the frames that reach a tag.
func counting(tag reader.Tag, frames *atomic.Int32) reader.Tag {
	link := tag.Link
	tag.Link = site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
		frames.Add(1)
		return link.Transceive(ctx, frame)
	})
	return tag
}

func TestATagThatStaysGivesOneReadAndTakesMessages(t *testing.T) {
	r := newRig(t)
	tags, stage := r.Tags("ecdsa-ecdh", 2), r.terminal("", "")
	r.run(stage.Spec())
	for _, tag := range []site.Tag{tags[0], tags[0], tags[1]} {
		lift := r.place(stage, tag.Air)
		hit := r.expectRead(tag)
		r.awaitHealth(true) // which takes several beats
		answer := r.portal.Call(r.Admin, "POST", "/v1/sessions/"+hit+"/messages", `{"data":"010001"}`)
		if !strings.Contains(answer.Body, `"0000"`) {
			t.Errorf("got %s", answer.Body)
		}
		lift()
	}
	if reads := len(r.AllReads()); reads != 3 {
		t.Errorf("%d reads", reads)
	}
}

func TestAnUnpluggedReaderIsPickedUpAgain(t *testing.T) {
	r := newRig(t)
	tag, device := r.Tags("hmac", 1)[0], filepath.Join(t.TempDir(), "ttyUSB0")
	r.run("serial:" + device)
	for range 2 {
		r.awaitHealth(false)
		stage := r.terminal(device, "")
		lift := r.place(stage, tag.Air)
		r.expectRead(tag)
		r.awaitHealth(true)
		lift()
		need.NoError(t, stage.Close())
	}
}

func TestTroubleAtOneReaderHoldsUpNoOther(t *testing.T) {
	r := newRig(t)
	tags, troubled, healthy := r.Tags("hmac", 2), r.terminal("", ""), r.terminal("", "")
	r.run(troubled.Spec(), healthy.Spec())

	stuck, asked := tags[0].Air, make(chan struct{})
	stuck.Link = site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
		if frame == nil {
			return tags[0].Air.Transceive(ctx, nil)
		}
		close(asked)
		<-ctx.Done()
		return nil, errors.New("pulled away")
	})
	lift := r.place(troubled, stuck)
	<-asked
	r.place(healthy, tags[1].Air)
	r.expectRead(tags[1])
	lift()

	troubled.(*stage).put(frame{kind: present, presentation: 7, data: []byte{0xAB, 0xCD}}.encode()) // a foreign tag
	r.place(troubled, tags[0].Air)
	r.expectRead(tags[0])
}

// noisy damages a third of what passes.
type noisy struct {
	io.Writer
	random *rand.Rand
}

func (n noisy) Write(b []byte) (int, error) {
	if n.random.IntN(3) == 0 {
		damaged := slices.Clone(b)
		damaged[n.random.IntN(len(b))] ^= 0x10
		return n.Writer.Write(damaged)
	}
	return n.Writer.Write(b)
}

func TestNoiseAndADroppedConnectionGiveOneRead(t *testing.T) {
	r := newRig(t)
	tags, stage := r.Tags("srac", 2), need.Must(ListenStage(t.Context(), "127.0.0.1:0", ""))
	t.Cleanup(func() { _ = stage.Close() })
	proxy := need.Must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer proxy.Close()
	connect := func() (hangUp func()) {
		near := need.Must(proxy.Accept())
		far := need.Must(new(net.Dialer).DialContext(t.Context(), "tcp", stage.Spec()[len("tcp:"):]))
		go func() { _, _ = io.Copy(noisy{near, rand.New(rand.NewPCG(1, 1))}, far) }()
		go func() { _, _ = io.Copy(noisy{far, rand.New(rand.NewPCG(2, 2))}, near) }()
		return func() { _, _ = near.Close(), far.Close() }
	}
	r.run("tcp:" + proxy.Addr().String() + ",baud=4000000")
	var frames atomic.Int32
	hangUp, lift := connect(), r.place(stage, counting(tags[0].Air, &frames))
	r.expectRead(tags[0])
	hangUp()
	defer connect()()
	r.awaitHealth(true)
	lift()
	r.place(stage, tags[1].Air)
	r.expectRead(tags[1])
	if frames.Load() != 2 {
		t.Errorf("the tag got %d frames, where it has a query and an update", frames.Load())
	}
}

func TestTheThesissBoard(t *testing.T) {
	r := newRig(t)
	tags, stage := r.Tags("srac-legacy", 2), r.terminal("", "srac-legacy")
	if err := stage.Show(t.Context(), r.Tags("hmac", 1)[0].Air, 0); !errors.Is(err, reader.ErrCannotShow) {
		t.Errorf("got %v", err)
	}
	r.run(stage.Spec())
	for _, tag := range tags {
		var frames atomic.Int32
		lift := r.place(stage, counting(tag.Air, &frames))
		r.expectRead(tag)
		after := frames.Load()
		need.Eventually(t, "the board has been probed some more", func() bool { return frames.Load() > after+8 })
		lift()
	}
	if reads := len(r.AllReads()); reads != 2 {
		t.Errorf("%d reads", reads)
	}
}
