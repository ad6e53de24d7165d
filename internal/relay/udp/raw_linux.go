package udp

import (
	"encoding/binary"
	"errors"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// dontWait is the flag with which WriteBatch fails when the send buffer is full, instead of
// waiting for room. Both x/net and rawCalls heed it.
const dontWait = unix.MSG_DONTWAIT

// rawBatch is the most messages in one call, during which Go cannot interrupt the goroutine.
const rawBatch = 64

// rawCalls makes the calls recvmmsg and sendmmsg without telling Go's scheduler, which is
// safe since they never wait. A call that it is told of wakes its monitor, which then polls
// every 20 µs and hands the caller's processor to another thread. Under load that costs more
// than the calls. It serves only IPv4, whose addresses have no zones to look up.
type rawCalls struct {
	family
	conn    *net.UDPConn
	raw     syscall.RawConn
	reading headers // belongs to the goroutine that is in Receive
	writing headers // is guarded by Socket.sending
}

// withRawCalls returns the family of an IPv4 socket, changed to use rawCalls.
func withRawCalls(f family, conn *net.UDPConn) family {
	raw, err := conn.SyscallConn()
	if err != nil {
		return f
	}
	return &rawCalls{family: f, conn: conn, raw: raw}
}

// headers are a batch of messages as the kernel takes it.
type headers struct {
	list [rawBatch]struct { // struct mmsghdr
		unix.Msghdr
		size uint32
	}
	peers   [rawBatch]unix.RawSockaddrInet4
	buffers [rawBatch][]unix.Iovec
}

// describe points header i at the buffers of a message, and at no address.
func (h *headers) describe(i int, m *message) {
	buffers := h.buffers[i][:0]
	for _, b := range m.Buffers {
		buffer := unix.Iovec{Base: unsafe.SliceData(b)}
		buffer.SetLen(len(b))
		buffers = append(buffers, buffer)
	}
	h.buffers[i] = buffers
	header := &h.list[i].Msghdr
	*header = unix.Msghdr{Iov: unsafe.SliceData(buffers), Control: unsafe.SliceData(m.OOB)}
	header.SetIovlen(len(buffers))
	header.SetControllen(len(m.OOB))
}

// attachPeer gives header i an address, and returns that.
func (h *headers) attachPeer(i int) *unix.RawSockaddrInet4 {
	h.list[i].Name = (*byte)(unsafe.Pointer(&h.peers[i]))
	h.list[i].Namelen = unix.SizeofSockaddrInet4
	return &h.peers[i]
}

// portBytes returns the port of an address, which is in the network's byte order.
func portBytes(a *unix.RawSockaddrInet4) []byte { return (*[2]byte)(unsafe.Pointer(&a.Port))[:] }

// call makes a system call on the first count headers, once the socket is ready for it.
// whenReady is the Read or the Write of a RawConn. With dontWait in flags, it tries only once.
func (h *headers) call(trap uintptr, count, flags int, whenReady func(func(uintptr) bool) error) (int, error) {
	var done uintptr
	var errno syscall.Errno
	err := whenReady(func(fd uintptr) bool {
		done, _, errno = unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&h.list)), uintptr(count), 0, 0, 0)
		return errno != unix.EAGAIN || flags&dontWait != 0
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, errno
	}
	return int(done), nil
}

// opError adds the addresses to the error of a system call, as the standard library does.
// The errors of a RawConn have them already. A nil peer stands for the one that was dialled.
func (r *rawCalls) opError(op, call string, peer net.Addr, err error) error {
	if _, wrapped := errors.AsType[*net.OpError](err); wrapped || err == nil {
		return err
	}
	if peer == nil {
		peer = r.conn.RemoteAddr()
	}
	return &net.OpError{Op: op, Net: "udp4", Source: r.conn.LocalAddr(), Addr: peer, Err: os.NewSyscallError(call, err)}
}

func (r *rawCalls) ReadBatch(ms []message, flags int) (int, error) {
	h := &r.reading
	ms = ms[:min(len(ms), rawBatch)]
	for i := range ms {
		h.describe(i, &ms[i])
		h.attachPeer(i)
	}
	n, err := h.call(unix.SYS_RECVMMSG, len(ms), flags, r.raw.Read)
	for i := range n {
		m, peer := &ms[i], &h.peers[i]
		m.N, m.NN = int(h.list[i].size), int(h.list[i].Controllen)
		m.Addr = &net.UDPAddr{IP: peer.Addr[:], Port: int(binary.BigEndian.Uint16(portBytes(peer)))}
	}
	return n, r.opError("read", "recvmmsg", nil, err)
}

func (r *rawCalls) WriteBatch(ms []message, flags int) (int, error) {
	h := &r.writing
	ms = ms[:min(len(ms), rawBatch)]
	for i := range ms {
		h.describe(i, &ms[i])
		if to, addressed := ms[i].Addr.(*net.UDPAddr); addressed {
			peer := h.attachPeer(i)
			*peer = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: [4]byte(to.IP.To4())}
			binary.BigEndian.PutUint16(portBytes(peer), uint16(to.Port))
		}
	}
	n, err := h.call(unix.SYS_SENDMMSG, len(ms), flags, r.raw.Write)
	return n, r.opError("write", "sendmmsg", ms[0].Addr, err)
}
