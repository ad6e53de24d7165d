package stream

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

// boardGap is long enough for a driver to notice that a board has gone.
const boardGap = 4 * time.Second

// A stage is the module's or the board's end of a line. It implements reader.Stage.
type stage struct {
	spec  string
	board string     // the transform of a board, or empty for a module
	lines chan *line // each replaces the one before
	stop  func() error

	line         *line
	presentation uint16 // the number of the latest
}

func newStage(spec, board string) (*stage, error) {
	s := &stage{spec: spec, lines: make(chan *line, 1), presentation: uint16(rand.Uint32())}
	if board == "" {
		return s, nil
	}
	t, err := findBoard(board)
	s.spec += ",board=" + t.Name
	s.board = t.Name
	return s, err
}

func (s *stage) Spec() string { return s.spec }

func (s *stage) Close() error {
	if s.line != nil {
		s.line.close()
	}
	return s.stop()
}

func (s *stage) Show(ctx context.Context, tag reader.Tag, idle time.Duration) error {
	transform, err := catalog.Find(tag.Transform)
	switch {
	case err != nil:
		return err
	case s.board == "":
		return s.showModule(ctx, transform.Suite, tag.Link, idle)
	case s.board == transform.Name:
		return s.showBoard(ctx, tag.Link, idle)
	}
	return reader.ErrCannotShow
}

// A player acts the part of a module or a board on the stage's line.
type player struct {
	// announce is called at the start, at every beat, and for each new line.
	announce func()
	// receive is called with the bytes that arrive, and reports whether they used the tag.
	receive func(chunk []byte) (used bool)
}

// play runs a player until quiet fires. Each use of the tag sets quiet to fire after
// idle. So if quiet is nil, play waits for the first use, however long that takes.
func (s *stage) play(ctx context.Context, p player, idle time.Duration, quiet <-chan time.Time) error {
	beats := time.NewTicker(beat)
	defer beats.Stop()
	p.announce()
	for {
		var in chan []byte
		if s.line != nil {
			in = s.line.in
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-quiet:
			return nil
		case <-beats.C:
			p.announce()
		case next := <-s.lines:
			if s.line != nil {
				s.line.close()
			}
			s.line = next
			p.announce()
		case chunk := <-in:
			used := p.receive(chunk)
			if used {
				quiet = time.After(idle)
			}
		}
	}
}

func (s *stage) put(b []byte) {
	if s.line != nil && len(b) > 0 {
		s.line.put(b)
	}
}

// showModule announces a tag in a module's frames, and passes the requests on to it. A
// repeated request gets the last answer again.
func (s *stage) showModule(ctx context.Context, suite hip.Suite, tag transforms.Link, idle time.Duration) error {
	s.presentation++
	defer s.put(frame{kind: left, presentation: s.presentation}.encode())
	suiteBytes := binary.BigEndian.AppendUint16(nil, uint16(suite))
	announcement := frame{kind: present, presentation: s.presentation, data: suiteBytes}.encode()
	var (
		frames decoder
		last   frame
	)
	receive := func(chunk []byte) (used bool) {
		for _, f := range frames.feed(chunk) {
			isRequest := f.kind == begin || f.kind == send
			if !isRequest || f.presentation != s.presentation {
				continue
			}
			if last.kind == 0 || f.sequence != last.sequence {
				data, err := tag.Transceive(ctx, f.data)
				last = frame{kind: answer, presentation: s.presentation, sequence: f.sequence, data: data}
				if err != nil {
					last.kind = failed
				}
			}
			s.put(last.encode())
			used = true
		}
		return used
	}
	return s.play(ctx, player{announce: func() { s.put(announcement) }, receive: receive}, idle, nil)
}

// showBoard passes whole words of text on to a tag, and then keeps silent for boardGap.
// It counts only the tag's first answer as a use, since probes never stop.
func (s *stage) showBoard(ctx context.Context, tag transforms.Link, idle time.Duration) error {
	var (
		pending  []byte // the start of a word, of at most maxData bytes
		answered bool
	)
	receive := func(chunk []byte) (used bool) {
		pending = append(pending, chunk...)
		words := pending[:bytes.LastIndexAny(pending, " \t\r\n")+1]
		pending = pending[max(len(words), len(pending)-maxData):]
		text, _ := tag.Transceive(ctx, words)
		s.put(text)
		if answered || text == nil {
			return false
		}
		answered = true
		return true
	}
	if err := s.play(ctx, player{announce: func() {}, receive: receive}, max(idle, time.Second), nil); err != nil {
		return err
	}
	absent := player{announce: func() {}, receive: func([]byte) bool { return false }}
	return s.play(ctx, absent, 0, time.After(boardGap))
}
