package stream

import (
	"errors"
	"io"
	"slices"
	"sync"
)

// A line is a byte stream as channels, so that a port which blocks for ever can
// hold up nobody.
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
	for buffer := make([]byte, 4096); ; {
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

// put drops what the port has no time for, like the noise that all users expect.
func (l *line) put(b []byte) {
	select {
	case l.out <- b:
	default:
	}
}

func (l *line) fail(err error) {
	l.once.Do(func() {
		if l.err = err; errors.Is(err, io.EOF) {
			l.err = errors.New("the other end has closed the connection")
		}
		close(l.down)
		_ = l.port.Close()
	})
}

func (l *line) close() { l.fail(io.ErrClosedPipe) }
