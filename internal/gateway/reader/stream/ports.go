package stream

import (
	"context"
	"errors"
	"net"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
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

// TerminalStage emulates a serial port, on a new pseudo-terminal. link is as for
// port.NewTerminal, and board as for ListenStage.
func TerminalStage(link, board string) (reader.Stage, error) {
	terminal, err := port.NewTerminal(link)
	if err != nil {
		return nil, err
	}
	s, err := newStage("serial:"+terminal.Path, board)
	if err != nil {
		return nil, errors.Join(err, terminal.Close())
	}
	s.line = newLine(terminal)
	s.stop = terminal.Close
	return s, nil
}
