package osdp

import (
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"go.bug.st/serial"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
)

const (
	// replyTime is how long the standard gives a device to begin its reply.
	replyTime = 200 * time.Millisecond
	// byteGap is the longest pause inside a reply. A USB adapter holds bytes back for up to 16 ms.
	byteGap = 25 * time.Millisecond
	// receiveSize is the longest reply that devices are allowed. It holds any short APDU.
	receiveSize = 320
	// deadTime without a byte has a port opened again. TCP takes minutes to notice that a server has gone.
	deadTime = 10 * time.Second
	// maxUnwritten frames can wait for a port. Since each waits for its reply, more mean that the port is stuck.
	maxUnwritten = 4
)

var (
	errStuck   = errors.New("the port takes no more bytes")
	errHungUp  = errors.New("the other end has closed the line: a serial server may have another client")
	errGone    = errors.New("the port has gone: check that its adapter is plugged in")
	errClosing = errors.New("the line is being closed")
)

// A connection is an open port, whose reads and writes hold nobody up.
type connection struct {
	baud int
	// replies has the frames that devices send. The echo of a command is left out.
	replies chan wire.Frame
	// alive ends when the port fails or is dropped, with the reason as its cause.
	alive context.Context
	// drop closes the port, and throws away what it has not sent yet.
	drop context.CancelCauseFunc
	// closed is closed after the port, which can then be opened again.
	closed chan struct{}

	unwritten chan []byte
	lastByte  atomic.Pointer[time.Time]
}

func newConnection(p io.ReadWriteCloser, baud int) *connection {
	c := &connection{
		baud: baud, replies: make(chan wire.Frame), closed: make(chan struct{}),
		unwritten: make(chan []byte, maxUnwritten),
	}
	c.lastByte.Store(new(time.Now()))
	c.alive, c.drop = context.WithCancelCause(context.Background())
	context.AfterFunc(c.alive, func() {
		defer close(c.closed)
		discardUnsent(p)
		_ = p.Close()
	})
	go c.read(p)
	go c.write(p)
	return c
}

// discardUnsent keeps the system from delivering bytes after their port is closed.
func discardUnsent(p io.Writer) {
	switch p := p.(type) {
	case *net.TCPConn:
		_ = p.SetLinger(0)
	case serial.Port:
		_ = p.ResetOutputBuffer()
	}
}

func (c *connection) close() {
	c.drop(errClosing)
	select {
	case <-c.closed:
	case <-time.After(time.Second): // a port's driver may be stuck
	}
}

func (c *connection) read(p io.Reader) {
	var decoder wire.Decoder
	buffer := make([]byte, receiveSize)
	for {
		n, err := p.Read(buffer)
		c.lastByte.Store(new(time.Now()))
		decoder.Feed(buffer[:n])
		for frame, ok := decoder.Next(); ok; frame, ok = decoder.Next() {
			if frame.Reply {
				select {
				case c.replies <- frame:
				case <-c.alive.Done():
				}
			}
		}
		if errors.Is(err, io.EOF) {
			err = errHungUp
		}
		if failure, ok := errors.AsType[*serial.PortError](err); ok && failure.Code() == serial.PortClosed {
			err = errGone
		}
		if err != nil {
			c.drop(err)
			return
		}
	}
}

func (c *connection) write(p io.Writer) {
	for {
		select {
		case <-c.alive.Done():
			return
		case b := <-c.unwritten:
			if c.alive.Err() != nil {
				return
			}
			if _, err := p.Write(b); err != nil {
				c.drop(err)
			}
		}
	}
}

// send returns the time by which the frame will have gone over the line.
func (c *connection) send(f wire.Frame) (gone time.Time) {
	b := f.Append([]byte{wire.Mark})
	select {
	case c.unwritten <- b:
	default:
		c.drop(errStuck)
	}
	return time.Now().Add(port.LineTime(len(b), c.baud))
}

// waitUntil returns when to give up on a reply that must begin by some time. That moves while bytes
// arrive, though not for longer than the longest reply takes.
func (c *connection) waitUntil(begin time.Time) time.Time {
	latest := begin.Add(port.LineTime(receiveSize, c.baud) + byteGap)
	return later(begin, earlier(c.lastByte.Load().Add(byteGap), latest))
}

func (c *connection) dropIfDead() {
	if time.Since(*c.lastByte.Load()) > deadTime {
		c.drop(errSilent)
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
