package udp

import (
	"encoding/binary"
	"errors"
	"net"

	"golang.org/x/sys/unix"
)

// trainControlSize is the size of the control message with which a train arrives.
var trainControlSize = unix.CmsgSpace(4)

// enableTrains reports whether the kernel takes trains, which Linux does since 4.18, and
// whether it has agreed to hand them over whole, which it does since 5.0.
func enableTrains(conn *net.UDPConn) (sends, receives bool) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return false, false
	}
	_ = raw.Control(func(fd uintptr) {
		_, err := unix.GetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT)
		sends = err == nil
		err = unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_GRO, 1)
		receives = err == nil
	})
	return sends, receives
}

// appendTrainControl appends the control message that has a payload cut into datagrams of a size.
func appendTrainControl(control []byte, size int) []byte {
	const valueSize = 2
	header := unix.Cmsghdr{Level: unix.SOL_UDP, Type: unix.UDP_SEGMENT}
	header.SetLen(unix.CmsgLen(valueSize))
	m := make([]byte, unix.CmsgSpace(valueSize))
	_, _ = binary.Encode(m, binary.NativeEndian, header) // cannot fail: there is room
	binary.NativeEndian.PutUint16(m[unix.CmsgLen(0):], uint16(size))
	return append(control, m...)
}

// datagramSize returns the size of the datagrams in a train that has arrived with these
// control messages, or zero if it is no train. The last datagram may be shorter.
func datagramSize(control []byte) int {
	for len(control) >= unix.SizeofCmsghdr {
		header, value, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		if header.Level == unix.SOL_UDP && header.Type == unix.UDP_GRO && len(value) == 4 {
			return int(binary.NativeEndian.Uint32(value))
		}
		control = rest
	}
	return 0
}

// refusesTrains reports whether an error can mean that a route takes only single datagrams.
// That is so with IPsec, with a small MTU, and with some devices that compute no checksums.
func refusesTrains(err error) bool {
	return errors.Is(err, unix.EIO) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EMSGSIZE)
}
