package stream

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// A module repeats "present" every beat. A tag has left when that stops for
	// absence, plus the time for which a long frame can occupy the line.
	beat    = 250 * time.Millisecond
	absence = 2 * time.Second
	// retry, plus the time of a request and an answer, is when a request is sent again.
	retry = 200 * time.Millisecond
)

var (
	errLeft   = errors.New("it has left the reader")
	errSilent = errors.New("it has left the reader, or the line has fallen silent")
)

// A module is a radio that speaks our frames.
type module struct {
	*Driver
	host reader.Host
	// read is the last tag that has had its exchange.
	read *visit
}

// A visit is one stay of a tag. It implements transforms.Link.
type visit struct {
	line     *line
	retry    time.Duration
	stay     uint16
	suite    hip.Suite
	sequence uint16
	answers  chan frame
	here     context.Context
	leave    context.CancelCauseFunc
	// brokenOff says that a frame got no answer from the module.
	brokenOff bool
}

func (m *module) serve(ctx context.Context, l *line) error {
	arrivals := make(chan *visit, 1)
	var listening sync.WaitGroup
	defer listening.Wait()
	defer l.close()
	defer context.AfterFunc(ctx, l.close)()
	listening.Go(func() { m.listen(ctx, l, arrivals) })
	for v := range arrivals {
		last := m.read
		m.read = v
		if v.continues(last) {
			continue
		}
		transform, known := catalog.First(func(t transforms.Transform) bool { return t.Suite == v.suite })
		if !known {
			continue // a foreign tag
		}
		if err := m.exchange(ctx, transform.Name, v); err != nil {
			return err
		}
	}
	return l.err
}

// exchange presents a tag, and serves it while it stays. It tries again at once if the
// module has stopped answering and yet says that the tag is there.
func (m *module) exchange(ctx context.Context, transform string, v *visit) error {
	for {
		v.brokenOff = false
		stay, err := m.present(ctx, m.host, transform, v)
		switch {
		case err != nil:
			return err
		case stay != nil:
			stay(v.here, 0)
			return nil
		case !v.brokenOff:
			return nil
		case v.here.Err() != nil:
			m.read = nil // so that it is tried again, if the line comes back and it is still there
			return nil
		}
	}
}

// continues reports whether v is the same stay as last, seen again after the line
// was down or silent.
func (v *visit) continues(last *visit) bool {
	return last != nil && last.stay == v.stay && !errors.Is(context.Cause(last.here), errLeft)
}

// listen follows the tags' coming and going until the line is down.
func (m *module) listen(ctx context.Context, l *line, arrivals chan *visit) {
	defer close(arrivals)
	var (
		frames  decoder
		current *visit
		missed  <-chan time.Time
	)
	depart := func(why error) {
		if current != nil {
			current.leave(why)
			current = nil
		}
	}
	for {
		select {
		case <-l.down:
			depart(l.err)
			return
		case <-missed:
			depart(errSilent)
		case chunk := <-l.in:
			for _, f := range frames.feed(chunk) {
				if f.kind == present && len(f.data) == 2 && (current == nil || f.stay != current.stay) {
					depart(errLeft)
					current = m.arrive(ctx, l, f, arrivals)
				}
				switch {
				case current == nil || f.stay != current.stay:
				case f.kind == left:
					depart(errLeft)
				default:
					missed = time.After(absence + m.lineTime(2*maxFrame))
					current.deliver(f)
				}
			}
		}
	}
}

// arrive takes the place of any tag that has come and gone during an exchange.
func (m *module) arrive(ctx context.Context, l *line, f frame, arrivals chan *visit) *visit {
	v := &visit{
		line: l, retry: retry + m.lineTime(2*maxFrame), stay: f.stay, suite: hip.Suite(binary.BigEndian.Uint16(f.data)),
		sequence: uint16(rand.Uint32()), answers: make(chan frame, 4),
	}
	v.here, v.leave = context.WithCancelCause(ctx)
	select {
	case <-arrivals:
	default:
	}
	arrivals <- v
	return v
}

func (v *visit) deliver(f frame) {
	if f.kind == answer || f.kind == failed {
		select {
		case v.answers <- f:
		default:
		}
	}
}

// Transceive repeats a request until it is answered. The module runs it once.
func (v *visit) Transceive(ctx context.Context, data []byte) ([]byte, error) {
	if len(data) > maxData {
		return nil, fmt.Errorf("a frame of %d bytes is too long for the line", len(data))
	}
	v.sequence++
	request := frame{send, v.stay, v.sequence, data}
	if data == nil {
		request.kind = begin
	}
	again, wire := time.NewTicker(v.retry), request.encode()
	defer again.Stop()
	for v.line.put(wire); ; {
		select {
		case <-ctx.Done():
			v.brokenOff = true
			return nil, fmt.Errorf("the module does not answer: %w", ctx.Err())
		case <-v.here.Done():
			v.brokenOff = true
			return nil, context.Cause(v.here)
		case <-again.C:
			v.line.put(wire)
		case f := <-v.answers:
			if f.sequence == v.sequence && f.kind == failed {
				return nil, errors.New("the module says that it failed")
			}
			if f.sequence == v.sequence {
				return f.data, nil
			}
		}
	}
}
