package stream

import (
	"errors"
	"io"
	"slices"
	"sync"
)

// A line reads and writes a port in goroutines of its own, and offers the bytes on
// channels, so that a port which blocks for ever can hold up nobody.
type line struct {
	in   chan []byte
	out  chan []byte
	port io.ReadWriteCloser

	once sync.Once
	down chan struct{}
	err  error // set before down is closed
}

func newLine(port io.ReadWriteCloser) *line {
	const backlog = 8
	l := &line{in: make(chan []byte, backlog), out: make(chan []byte, backlog), port: port, down: make(chan struct{})}
	go l.read()
	go l.write()
	return l
}

func (l *line) read() {
	buffer := make([]byte, 4096)
	for {
		n, err := l.port.Read(buffer)
		if err != nil {
			l.fail(err)
			return
		}
		select {
		case l.in <- slices.Clone(buffer[:n]):
		case <-l.down:
			return
		}
	}
}

func (l *line) write() {
	for {
		select {
		case b := <-l.out:
			if _, err := l.port.Write(b); err != nil {
				l.fail(err)
			}
		case <-l.down:
			return
		}
	}
}

// put queues bytes for the port, and drops them if the queue is full. Every caller
// already copes with that, since noise loses bytes too.
func (l *line) put(b []byte) {
	select {
	case l.out <- b:
	default:
	}
}

func (l *line) fail(err error) {
	l.once.Do(func() {
		l.err = err
		if errors.Is(err, io.EOF) {
			l.err = errors.New("the other end has closed the connection")
		}
		close(l.down)
		_ = l.port.Close()
	})
}

func (l *line) close() { l.fail(io.ErrClosedPipe) }
