package stream

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"time"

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

	line *line
	stay uint16
}

func newStage(spec, board string) (*stage, error) {
	s := &stage{spec: spec, lines: make(chan *line, 1), stay: uint16(rand.Uint32())}
	if board == "" {
		return s, nil
	}
	t, err := findBoard(board)
	s.spec, s.board = spec+",board="+t.Name, t.Name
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
		return s.showModule(ctx, transform, tag.Link, idle)
	case s.board == transform.Name:
		return s.showBoard(ctx, tag.Link, idle)
	}
	return reader.ErrCannotShow
}

// run calls take with what arrives, and tick every beat, until take has said that
// the tag was used and idle has then passed without another use.
func (s *stage) run(ctx context.Context, idle time.Duration, quiet <-chan time.Time, tick func(), take func(chunk []byte) (used bool)) error {
	beats := time.NewTicker(beat)
	defer beats.Stop()
	for tick(); ; {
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
			tick()
		case next := <-s.lines:
			if s.line != nil {
				s.line.close()
			}
			s.line = next
			tick()
		case chunk := <-in:
			if take(chunk) {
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

func (s *stage) showModule(ctx context.Context, transform transforms.Transform, tag transforms.Link, idle time.Duration) error {
	s.stay++
	defer s.put(frame{kind: left, stay: s.stay}.encode())
	here := frame{kind: present, stay: s.stay, data: binary.BigEndian.AppendUint16(nil, uint16(transform.Suite))}.encode()
	var (
		frames decoder
		last   frame
	)
	return s.run(ctx, idle, nil, func() { s.put(here) }, func(chunk []byte) (used bool) {
		for _, f := range frames.feed(chunk) {
			if f.stay != s.stay || f.kind != begin && f.kind != send {
				continue
			}
			if last.kind == 0 || f.sequence != last.sequence {
				last = frame{kind: answer, stay: s.stay, sequence: f.sequence}
				var err error
				if last.data, err = tag.Transceive(ctx, f.data); err != nil {
					last.kind = failed
				}
			}
			s.put(last.encode())
			used = true
		}
		return used
	})
}

// showBoard counts only the first contact as a use, since probes never stop.
func (s *stage) showBoard(ctx context.Context, tag transforms.Link, idle time.Duration) error {
	var (
		pending []byte
		met     bool
	)
	err := s.run(ctx, max(idle, time.Second), nil, func() {}, func(chunk []byte) (used bool) {
		pending = append(pending, chunk...)
		words := pending[:bytes.LastIndexAny(pending, " \t\r\n")+1]
		pending = pending[max(len(words), len(pending)-maxData):]
		text, _ := tag.Transceive(ctx, words)
		s.put(text)
		used, met = !met && text != nil, met || text != nil
		return used
	})
	if err != nil {
		return err
	}
	return s.run(ctx, 0, time.After(boardGap), func() {}, func([]byte) bool { return false })
}
