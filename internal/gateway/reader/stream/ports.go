package stream

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// ListenStage emulates a serial server, which serves the latest connection. If
// board names a transform, the tags sit on the line themselves.
func ListenStage(ctx context.Context, address, board string) (reader.Stage, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	s, err := newStage("tcp:"+listener.Addr().String(), board)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	s.stop = listener.Close
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			select {
			case unused := <-s.lines:
				unused.close()
			default:
			}
			s.lines <- newLine(conn)
		}
	}()
	return s, nil
}

// TerminalStage emulates a serial port, on a new pseudo-terminal. If link is not empty,
// it becomes a symbolic link to the terminal, whose own name changes from run to run.
// board is as for ListenStage.
func TerminalStage(link, board string) (_ reader.Stage, err error) {
	master, device, err := pty.Open()
	if err != nil {
		return nil, err
	}
	// Holding the device open keeps the master usable between gateways.
	release := func() error { return errors.Join(device.Close(), master.Close()) }
	s, err := newStage("serial:"+cmp.Or(link, device.Name()), board)
	if err == nil {
		_, err = term.MakeRaw(int(device.Fd()))
	}
	if err == nil && link != "" {
		err = os.Symlink(device.Name(), link)
	}
	if err == nil {
		master, err = pollable(master)
	}
	if err != nil {
		return nil, errors.Join(err, release())
	}
	s.line = newLine(master)
	s.stop = func() error {
		_ = release()
		if link != "" {
			return os.Remove(link)
		}
		return nil
	}
	return s, nil
}
