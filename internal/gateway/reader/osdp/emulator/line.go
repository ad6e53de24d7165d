// Package emulator is the devices' end of an OSDP line: card readers, and modules with inputs and outputs.
// They behave as libosdp's do, with a Quirk for each way in which other devices are known to differ.
//
// A test makes a Line, adds devices, and gives Connect's result to a driver. All of that works in
// testing/synctest. OpenStage puts a line on a pseudo-terminal or a port, for an operator's rehearsal.
package emulator

import (
	"context"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
)

// pieceSize is how many bytes of a reply reach the controller at once, as from a serial port's buffer.
const pieceSize = 16

// A Line is a cable with devices on it. Its zero value is ready, and carries bytes in no time.
// Set its fields before it is used.
type Line struct {
	// Baud makes each byte take its time, in one direction at a time.
	Baud int
	// Echo gives the controller its own bytes back, as some RS-485 adapters do.
	Echo bool

	// sleep replaces time.Sleep, if it is set.
	sleep func(time.Duration)
	// usefulBytes counts the frames that a card and a strike cannot do without.
	usefulBytes atomic.Int64

	mu      sync.Mutex
	devices []*Device
	noise   noise
	lose    func(wire.Frame) bool
}

// Add puts a device on the line, and powers it up.
func (l *Line) Add(config Config) *Device {
	d := newDevice(config, &l.usefulBytes)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.devices = append(l.devices, d)
	return d
}

// SetFaults changes what happens to frames from now on.
func (l *Line) SetFaults(faults Faults) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.noise = noise{Faults: faults}
}

// Lose asks a function about every frame from now on, in both directions, and loses those for which it
// returns true. It sees a frame as a listener does, with the data encrypted. nil ends that.
func (l *Line) Lose(lose func(wire.Frame) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lose = lose
}

// Connect returns the controller's end of the line. The line serves it until it is closed.
func (l *Line) Connect() net.Conn {
	controller, devices := net.Pipe()
	go func() {
		defer devices.Close()
		_ = l.Serve(context.Background(), devices) // ends when the controller has closed its end
	}()
	return controller
}

// Serve answers a controller until the context ends or the port fails. The caller then closes the port.
// The devices keep their state from one call to the next.
func (l *Line) Serve(ctx context.Context, controller io.ReadWriter) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	c := &cable{line: l, controller: controller, fail: cancel, late: make(chan response)}
	arrivals := make(chan arrival, 64)
	go c.listen(ctx, arrivals)
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case a := <-arrivals:
			c.receive(ctx, a)
		case r := <-c.late:
			c.occupyFrom(time.Now())
			c.send(r)
		}
	}
}

// disturb returns what arrives of a frame, and whether the frame in it has been damaged.
func (l *Line) disturb(frame wire.Frame) (arrived []byte, damaged bool) {
	l.mu.Lock()
	lose := l.lose
	arrived, damaged = l.noise.disturb(frame.Append(nil))
	l.mu.Unlock()
	if lose != nil && lose(frame) {
		return nil, false
	}
	return arrived, damaged
}

func (l *Line) allDevices() []*Device {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.devices)
}

// A cable is a Line while it serves one controller.
type cable struct {
	line       *Line
	controller io.ReadWriter
	fail       func(error)
	late       chan response // of slow devices, when their time has come

	// sent finds the frames that the controller has sent, and heard those that have survived the line.
	sent, heard wire.Decoder
	// quietAt is when the last byte so far has crossed the line. It is reckoned and not read from the
	// clock, so that a sleep which ends late makes no later byte late.
	quietAt time.Time
}

// An arrival is some bytes from the controller.
type arrival struct {
	bytes []byte
	at    time.Time
}

func (c *cable) listen(ctx context.Context, arrivals chan<- arrival) {
	buffer := make([]byte, wire.MaxFrame)
	for {
		n, err := c.controller.Read(buffer)
		if err != nil {
			c.fail(err)
			return
		}
		select {
		case arrivals <- arrival{slices.Clone(buffer[:n]), time.Now()}:
		case <-ctx.Done():
			return
		}
	}
}

func (c *cable) receive(ctx context.Context, a arrival) {
	c.occupyFrom(a.at)
	c.carry(len(a.bytes))
	if c.line.Echo {
		c.write(a.bytes)
	}
	c.sent.Feed(a.bytes)
	for command, ok := c.sent.Next(); ok; command, ok = c.sent.Next() {
		if !command.Reply {
			c.deliver(ctx, command)
		}
	}
}

// deliver takes a command across the line to every device, and brings back their replies.
func (c *cable) deliver(ctx context.Context, command wire.Frame) {
	arrived, damaged := c.line.disturb(command)
	c.heard.Feed(arrived)
	intact := false
	for _, ok := c.heard.Next(); ok; _, ok = c.heard.Next() {
		intact = true
	}
	for _, d := range c.line.allDevices() {
		d.audit(command)
		if !intact && !damaged {
			continue
		}
		r, ok := d.hear(command, intact)
		switch {
		case !ok:
		case r.delay == 0:
			c.send(r)
		default:
			time.AfterFunc(r.delay, func() {
				select {
				case c.late <- r:
				case <-ctx.Done():
				}
			})
		}
	}
}

func (c *cable) send(r response) {
	arrived, _ := c.line.disturb(r.frame)
	if r.marked && arrived != nil {
		arrived = slices.Insert(arrived, 0, wire.Mark)
	}
	for piece := range slices.Chunk(arrived, pieceSize) {
		c.carry(len(piece))
		c.write(piece)
	}
}

func (c *cable) write(b []byte) {
	if _, err := c.controller.Write(b); err != nil {
		c.fail(err)
	}
}

// occupyFrom says that the next bytes begin at a time, or when the line is quiet if that is later.
func (c *cable) occupyFrom(start time.Time) {
	if start.After(c.quietAt) {
		c.quietAt = start
	}
}

// carry returns when that many more bytes have crossed the line.
func (c *cable) carry(bytes int) {
	if c.line.Baud == 0 {
		return
	}
	c.quietAt = c.quietAt.Add(port.LineTime(bytes, c.line.Baud))
	sleep := c.line.sleep
	if sleep == nil {
		sleep = time.Sleep
	}
	sleep(time.Until(c.quietAt))
}
