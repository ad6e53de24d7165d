//go:build !linux

package udp

import "net"

// dontWait is zero where it is not used. Only sendQueued sends there.
const dontWait = 0

// withRawCalls changes nothing: only Linux has such calls.
func withRawCalls(f family, _ *net.UDPConn) family { return f }
