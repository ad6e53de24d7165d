package emulator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
)

// A stage is a line with some doors on it. It implements reader.DoorStage.
type stage struct {
	settings
	line  Line
	doors []*door
	// shown counts the tags that have come in turn. They go to one door after another.
	shown int
	view  view

	// port is what the gateway opens, or dials.
	port    string
	stop    func() error
	serving sync.WaitGroup
}

// A KeyLoader returns the keys in a keys file, by address. If the file is missing, it writes one with
// new keys for the addresses in fresh, if there are any.
type KeyLoader func(path string, fresh []byte) (map[byte]wire.Key, error)

// OpenStage starts the line for a value of emulate's --on.
func OpenStage(ctx context.Context, place, board string, load KeyLoader) (reader.Stage, error) {
	settings, err := parseSettings(place)
	if err == nil && board != "" {
		err = errors.New("an OSDP reader takes no --board")
	}
	if err != nil {
		return nil, reader.UsageError{Err: err}
	}
	s := &stage{settings: settings}
	s.line.Baud, s.line.Echo, s.line.sleep = s.baud, s.echo, sleepExactly
	s.line.SetFaults(s.faults)
	keys, err := s.loadKeys(load)
	if err != nil {
		return nil, err
	}
	for n := range s.readers {
		s.addDoor(byte(2*n+1), keys)
	}
	if strings.Contains(s.address, ":") && !strings.Contains(s.address, "/") {
		err = s.listen(ctx)
	} else {
		err = s.serveTerminal()
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *stage) loadKeys(load KeyLoader) (map[byte]wire.Key, error) {
	if s.keyFile == "" {
		return nil, nil
	}
	var fresh []byte
	if !s.unpaired {
		for n := range 2 * s.readers {
			fresh = append(fresh, byte(n+1))
		}
	}
	return load(s.keyFile, fresh)
}

func (s *stage) serveTerminal() error {
	terminal, err := port.NewTerminal(s.address)
	if err != nil {
		return err
	}
	s.port, s.stop = terminal.Path, terminal.Close
	s.serving.Go(func() { s.serve(terminal) })
	return nil
}

// listen plays a serial server, which serves the latest connection.
func (s *stage) listen(ctx context.Context) error {
	address := s.address
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return err
	}
	s.port, s.stop = listener.Addr().String(), listener.Close
	s.serving.Go(func() {
		hangUp := func() error { return nil }
		for {
			conn, err := listener.Accept()
			_ = hangUp()
			if err != nil {
				return
			}
			hangUp = conn.Close
			s.serving.Go(func() { s.serve(conn) })
		}
	})
	return nil
}

// serve returns when the port has been closed at either end.
func (s *stage) serve(controller io.ReadWriter) { _ = s.line.Serve(context.Background(), controller) }

// Spec has a line for each door.
func (s *stage) Spec() string {
	var lineOptions string
	if s.baud != 0 {
		lineOptions += fmt.Sprint(",baud=", s.baud)
	}
	if s.keyFile != "" {
		lineOptions += ",keys=" + s.keyFile
	}
	specs := make([]string, len(s.doors))
	for i, d := range s.doors {
		specs[i] = fmt.Sprintf("osdp:%s,address=%d%s,%s", s.port, d.address, lineOptions, d.wiring())
	}
	return strings.Join(specs, "\n")
}

func (s *stage) Close() error {
	err := s.stop()
	s.serving.Wait()
	return err
}
