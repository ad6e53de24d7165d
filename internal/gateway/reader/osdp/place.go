package osdp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
)

// A place is where a line begins: a serial port, or the HOST:PORT of a serial server.
type place string

// An opener opens a place. Tests have their own.
type opener func(ctx context.Context, baud int) (io.ReadWriteCloser, error)

func parsePlace(text string) (place, error) {
	p := place(text)
	if len(text) > maxPlace {
		return "", fmt.Errorf("the line's name is longer than %d bytes: use a shorter link to the port", maxPlace)
	}
	host, portText, _ := net.SplitHostPort(text) // both are empty after an error
	number, err := strconv.ParseUint(portText, 10, 16)
	if text == "" || strings.HasPrefix(text, "address=") || p.isServer() && (host == "" || err != nil || number == 0) {
		return "", errors.New("it is neither osdp:DEVICE nor osdp:HOST:PORT")
	}
	return p, nil
}

// isServer looks for slashes too, since the names in /dev/serial/by-path have colons.
func (p place) isServer() bool {
	return strings.Contains(string(p), ":") && !strings.ContainsAny(string(p), `/\`)
}

func (p place) open(ctx context.Context, baud int) (io.ReadWriteCloser, error) {
	if p.isServer() {
		return port.Server(ctx, string(p))
	}
	opened, err := port.Serial(string(p), baud)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", p, err)
	}
	return opened, nil
}

func (p place) deviceName(address byte) string { return fmt.Sprintf("%s:%s/%d", prefix, p, address) }
