package stream

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
)

// A cable joins a gateway to an emulated serial server. It can be cut, which both
// ends notice, or come loose, which only brings silence.
type cable struct {
	loose   atomic.Bool
	deaf    atomic.Bool  // the far end hears nothing, and is still heard
	carried atomic.Int32 // chunks

	mu   sync.Mutex
	ends []net.Conn
}

// runThroughCable starts the gateway, and returns the stage at the cable's far end.
func (r *rig) runThroughCable(board string) (reader.Stage, *cable) {
	stage := need.Must(ListenStage(r.t.Context(), "127.0.0.1:0", board))
	listener := need.Must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	c, far := new(cable), need.Must(Parse(stage.Spec()))
	r.t.Cleanup(func() {
		_, _ = listener.Close(), stage.Close()
		c.cut()
	})
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if other, err := far.open(context.Background()); err == nil {
				c.join(near, other.(net.Conn))
			}
		}
	}()
	spec := "tcp:" + listener.Addr().String() + ",baud=4000000"
	if board != "" {
		spec += ",board=" + board
	}
	r.run(spec)
	return stage, c
}

func (c *cable) join(near, far net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ends = append(c.ends, near, far)
	go c.carry(near, far, new(atomic.Bool))
	go c.carry(far, near, &c.deaf)
}

func (c *cable) carry(to io.Writer, from io.Reader, blocked *atomic.Bool) {
	buffer := make([]byte, 4096)
	for n, err := from.Read(buffer); err == nil; n, err = from.Read(buffer) {
		if !c.loose.Load() && !blocked.Load() {
			_, _ = to.Write(buffer[:n])
			c.carried.Add(1)
		}
	}
}

func (c *cable) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, end := range c.ends {
		_ = end.Close()
	}
}

func (r *rig) gaveUp() bool { return r.logs.FilterMessageSnippet("did not end well").Len() > 0 }

// atFrame calls do when the tag gets its nth frame, before the answer leaves.
func atFrame(tag reader.Tag, n int32, do func()) reader.Tag {
	var frames atomic.Int32
	link := tag.Link
	tag.Link = site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
		if frames.Add(1) == n {
			do()
		}
		return link.Transceive(ctx, frame)
	})
	return tag
}

// An hmac tag gets three frames: the call to begin, R1-T and R2-T.
func TestALineThatDropsInMidExchangeGivesOneRead(t *testing.T) {
	for name, frame := range map[string]int32{"at I1-T": 1, "at I2-T": 2, "after the commit": 3} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			tags := r.Tags("hmac", 2)
			stage, cable := r.runThroughCable("")
			lift := r.place(stage, atFrame(tags[0].Air, frame, cable.cut))
			r.expectRead(tags[0])
			need.Eventually(t, "the gateway has connected again", func() bool {
				cable.mu.Lock()
				defer cable.mu.Unlock()
				return len(cable.ends) == 4
			})
			r.awaitHealth(true)
			lift()
			r.place(stage, tags[1].Air)
			r.expectRead(tags[1]) // and not the first tag again
		})
	}
}

func TestALineThatFallsSilentGivesOneRead(t *testing.T) {
	for name, frame := range map[string]int32{"at I2-T": 2, "after the commit": 3} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			tags := r.Tags("hmac", 2)
			stage, cable := r.runThroughCable("")
			lift := r.place(stage, atFrame(tags[0].Air, frame, func() { cable.loose.Store(true) }))
			need.Eventually(t, "the gateway gives up on the tag", r.gaveUp)
			before := cable.carried.Load()
			cable.loose.Store(false)
			r.expectRead(tags[0])
			announced := func() bool { return cable.carried.Load() > before+8 }
			need.Eventually(t, "the module has announced the tag again", announced)
			lift()
			r.place(stage, tags[1].Air)
			r.expectRead(tags[1])
		})
	}
}

func TestABoardThatMissesAnAnswerIsTriedAgain(t *testing.T) {
	r := newRig(t)
	tag := r.Tags("srac-legacy", 1)[0]
	stage, _ := r.runThroughCable("srac-legacy")
	// The board loses the first frame that it gets once the portal has been asked.
	air, lost := tag.Air, false
	air.Link = site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
		if !lost && r.portal.Metric("portal_pending_exchanges") > 0 {
			lost = true
			return nil, nil
		}
		return tag.Air.Transceive(ctx, frame)
	})
	r.place(stage, air)
	r.expectRead(tag)
}

func TestATagIsTriedAgainIfItsModuleIsDeafForAWholeTimeOut(t *testing.T) {
	r := newRig(t)
	r.timeout = time.Second
	tag := r.Tags("hmac", 1)[0]
	stage, cable := r.runThroughCable("")
	cable.deaf.Store(true)
	r.place(stage, tag.Air)
	need.Eventually(t, "the gateway gives up on the tag", r.gaveUp)
	cable.deaf.Store(false)
	r.expectRead(tag)
}
