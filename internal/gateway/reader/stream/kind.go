package stream

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// Kind describes this driver to the command line.
func Kind() reader.Kind {
	return reader.Kind{
		Specs: []reader.Syntax{
			{Prefix: "serial", Usage: "serial:DEVICE[,baud=N][,board=TRANSFORM]"},
			{Prefix: "tcp", Usage: "tcp:HOST:PORT"},
		},
		Open: openSpec,
		List: listAttached,
		Places: []reader.Syntax{
			{Prefix: "pty", Usage: "pty[:LINK] for a serial port"},
			{Prefix: "tcp", Usage: "tcp:HOST:PORT"},
		},
		OpenStage: openPlace,
	}
}

func openSpec(spec string, once bool) (reader.Opened, error) {
	driver, err := Parse(spec)
	if err != nil {
		return reader.Opened{}, reader.UsageError{Err: err}
	}
	driver.Once = once
	return reader.Opened{Driver: driver, Reader: driver.Name}, nil
}

func listAttached(context.Context) ([]reader.Attached, error) {
	ports, err := Ports()
	if err != nil {
		return nil, fmt.Errorf("no serial ports: %w", err)
	}
	attached := make([]reader.Attached, len(ports))
	for i, port := range ports {
		attached[i].Spec = "serial:" + port
	}
	return attached, nil
}

func openPlace(ctx context.Context, place, board string) (reader.Stage, error) {
	prefix, address, _ := strings.Cut(place, ":")
	switch {
	case prefix == "pty":
		return TerminalStage(address, board)
	case address == "":
		return nil, reader.UsageError{Err: errors.New("it is not tcp:HOST:PORT")}
	}
	return ListenStage(ctx, address, board)
}
