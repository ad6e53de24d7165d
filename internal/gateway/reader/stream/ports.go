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
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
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

// TerminalStage is ListenStage on a new pseudo-terminal. Unless link is empty, it
// is made a symbolic link to that, as a name that stays the same.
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
	s.line, s.stop = newLine(master), func() error {
		if _ = release(); link != "" {
			return os.Remove(link)
		}
		return nil
	}
	return s, nil
}
