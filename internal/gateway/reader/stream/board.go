package stream

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

const (
	// A board never speaks first, so it is probed. It is gone after that many
	// probes in a row without an answer.
	probeInterval = 300 * time.Millisecond
	silentProbes  = 2
	boardTime     = 300 * time.Millisecond
)

// A board is a tag that sits on the line itself. It implements transforms.Link.
type board struct {
	*Driver
	host reader.Host
	line *line
	read []byte // what the board shows since it was last presented
	// brokenOff says that some text has gone unanswered since the exchange began.
	brokenOff bool
}

func (b *board) serve(ctx context.Context, l *line) error {
	b.line = l
	for silent := 0; ; {
		shown, err := b.board.Line.Probe(ctx, b)
		switch {
		case err != nil:
			if silent++; silent >= silentProbes {
				b.read = nil
			}
		case bytes.Equal(shown, b.read):
			silent = 0
		default:
			if err := b.exchange(ctx, shown); err != nil {
				return err
			}
			silent = 0
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-l.down:
			return l.err
		case <-time.After(probeInterval):
		}
	}
}

// exchange presents the board, and notes what it shows afterwards, so that it is not
// read twice. If the exchange breaks off, the next probe leads to another.
func (b *board) exchange(ctx context.Context, shown []byte) error {
	b.brokenOff = false
	stay, err := b.present(ctx, b.host, b.board.Name, b)
	if err != nil || stay == nil && b.brokenOff {
		return err
	}
	b.read = shown
	// A read changes what the board shows.
	for range silentProbes {
		if changed, err := b.board.Line.Probe(ctx, b); err == nil {
			b.read = changed
			break
		}
	}
	return nil
}

func (b *board) Transceive(ctx context.Context, text []byte) ([]byte, error) {
	answer, err := b.converse(ctx, text)
	b.brokenOff = b.brokenOff || err != nil
	return answer, err
}

func (b *board) converse(ctx context.Context, text []byte) (got []byte, err error) {
	for len(b.line.in) > 0 { // noise, or the rest of an answer that came too late
		<-b.line.in
	}
	b.line.put(text)
	size := b.board.Line.AnswerSize(text)
	for deadline := time.After(boardTime + 2*b.lineTime(size)); len(got) < size; {
		select {
		case chunk := <-b.line.in:
			got = append(got, chunk...)
		case <-deadline:
			return nil, errors.New("the board does not answer")
		case <-b.line.down:
			return nil, b.line.err
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return got, nil
}
