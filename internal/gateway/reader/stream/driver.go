// Package stream drives radio modules on serial ports and TCP connections, and
// emulates them.
package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	defaultBaud = 115200
	minBaud     = 300
	maxBaud     = 4_000_000
)

// A Driver operates one module or board.
type Driver struct {
	// Name is the reader's: its kind and address, without options.
	Name string
	// Once ends Run after the first tag.
	Once bool

	baud  int
	board transforms.Transform // the zero value, whose Line is nil, for a module
}

// Parse reads serial:DEVICE or tcp:HOST:PORT, and then the options ,baud=N and
// ,board=TRANSFORM.
func Parse(spec string) (*Driver, error) {
	parts := strings.Split(spec, ",")
	d := &Driver{Name: parts[0]}
	kind, address, _ := strings.Cut(d.Name, ":")
	_, _, err := net.SplitHostPort(address)
	isSerial := kind == "serial" && address != ""
	isTCP := kind == "tcp" && err == nil
	if !isSerial && !isTCP {
		return nil, errors.New("it is neither serial:DEVICE nor tcp:HOST:PORT")
	}
	for _, option := range parts[1:] {
		key, value, _ := strings.Cut(option, "=")
		switch key {
		case "baud":
			d.baud, err = strconv.Atoi(value)
			if err != nil || d.baud < minBaud || d.baud > maxBaud {
				return nil, fmt.Errorf("baud is from %d to %d", minBaud, maxBaud)
			}
		case "board":
			d.board, err = findBoard(value)
			if err != nil {
				return nil, err
			}
		default:
			return nil, fmt.Errorf("unknown option %q: there are baud and board", key)
		}
	}
	if d.board.Line != nil {
		d.baud = cmp.Or(d.baud, d.board.Line.Baud)
	}
	d.baud = cmp.Or(d.baud, defaultBaud)
	return d, nil
}

func findBoard(name string) (transforms.Transform, error) {
	t, err := catalog.Find(name)
	if err != nil || t.Line == nil {
		example, _ := catalog.First(func(t transforms.Transform) bool { return t.Line != nil })
		return t, fmt.Errorf("board takes a transform whose tags sit on the line themselves: %s", example.Name)
	}
	return t, nil
}

func (d *Driver) open(ctx context.Context) (io.ReadWriteCloser, error) {
	kind, address, _ := strings.Cut(d.Name, ":")
	if kind == "tcp" {
		return port.Server(ctx, address)
	}
	return port.Serial(address, d.baud)
}

func (d *Driver) lineTime(bytes int) time.Duration { return port.LineTime(bytes, d.baud) }

var errDone = errors.New("one tag has been presented")

// Run implements reader.Driver.
func (d *Driver) Run(ctx context.Context, host reader.Host) error {
	// The module or board remembers its last tag from one connection to the next, so
	// that a loose plug reads no tag twice.
	serve := (&module{Driver: d, host: host}).serve
	if d.board.Line != nil {
		serve = (&board{Driver: d, host: host}).serve
	}
	err := reader.Keep(ctx, func(err error) { host.Report(d.Name, err) }, func(up func()) error {
		conn, err := d.open(ctx)
		if err != nil {
			return err
		}
		l := newLine(conn)
		defer l.close()
		host.Report(d.Name, nil)
		// The pause between tries keeps growing for a server that accepts and hangs up at once.
		opened := time.Now()
		err = serve(ctx, l)
		if time.Since(opened) > time.Second {
			up()
		}
		return err
	})
	if errors.Is(err, errDone) {
		return nil
	}
	return err
}

// present hands a tag to the host, under this reader's name. It returns an error only
// if the driver must end.
func (d *Driver) present(ctx context.Context, host reader.Host, tag reader.Tag) (reader.ChannelFunc, error) {
	tag.Reader = d.Name
	serveChannel, err := host.Present(ctx, tag)
	if err == nil && d.Once {
		err = errDone
	}
	if err != nil {
		return nil, reader.Fatal{Err: err}
	}
	return serveChannel, nil
}
