package pcsc

import (
	"net"
	"syscall"
)

// quickAck acknowledges what has arrived. vpcd writes a frame's size and its payload
// apart, and Nagle's algorithm holds back the payload until then. A failure only
// costs time.
func quickAck(conn net.Conn) {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1)
	})
}
