// Package port opens the serial ports and serial servers that readers hang on, and makes
// pseudo-terminals that stand in for them.
package port

import (
	"context"
	"io"
	"net"
	"time"

	"go.bug.st/serial"
)

const dialTime = 5 * time.Second

// Serial opens a serial port, with eight data bits, no parity and one stop bit.
func Serial(device string, baud int) (io.ReadWriteCloser, error) {
	return serial.Open(device, &serial.Mode{BaudRate: baud})
}

// Server connects to a serial server. Keep-alives find a dead one, so silence needs no limit.
func Server(ctx context.Context, address string) (net.Conn, error) {
	return (&net.Dialer{Timeout: dialTime, KeepAlive: dialTime}).DialContext(ctx, "tcp", address)
}

// LineTime is how long that many bytes take on a line, with ten bits each.
func LineTime(bytes, baud int) time.Duration {
	return time.Duration(bytes) * 10 * time.Second / time.Duration(baud)
}
