//go:build !linux

package udp

import "net"

// withRawCalls changes nothing: only Linux has such calls.
func withRawCalls(f family, _ *net.UDPConn) family { return f }
