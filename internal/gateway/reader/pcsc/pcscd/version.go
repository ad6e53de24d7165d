package pcscd

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"sync/atomic"
)

const (
	major       = 4
	oldestMinor = 4 // 4.5 only adds a command, which this client does not need
	splitMinor  = 6 // from here on, waiting and getting the table are two commands
	newestMinor = 6

	versionSize = 12
)

type versionBody struct {
	Major, Minor int32
	Result       Code
}

// A socket is where pcscd listens.
type socket struct {
	path string
	// minor is the version to offer. It is kept because pcscd logs a "protocol
	// mismatch" for every offer but its own version, even one that it accepts.
	minor atomic.Int32
}

func newSocket(path string) *socket {
	s := &socket{path: path}
	s.minor.Store(newestMinor)
	return s
}

// dial connects in the newest version that both ends speak. It goes by the version
// that pcscd names, and not by whether it accepts the offer: 2.4.1 accepts versions
// that it does not know, and 2.5.1 garbles its tables in the older ones.
func (s *socket) dial(ctx context.Context) (conn, error) {
	minor := s.minor.Load()
	var answer versionBody
	for range 2 {
		raw, err := (&net.Dialer{Timeout: callTime}).DialContext(ctx, "unix", s.path)
		if err != nil {
			const advice = "Install and start it, or set PCSCLITE_CSOCK_NAME to its socket"
			return conn{}, fmt.Errorf("cannot reach pcscd: %w. %s", err, advice)
		}
		c := conn{raw, minor}
		answer = versionBody{Major: major, Minor: minor}
		if err := c.call(ctx, cmdVersion, &answer, nil); err != nil {
			c.Close()
			return conn{}, fmt.Errorf("%w. If it turns this user away, %s", err, polkitAdvice)
		}
		common := min(answer.Minor, newestMinor)
		if answer.Result == 0 && answer.Major == major && common == minor {
			return c, nil
		}
		c.Close()
		if answer.Major != major || common < oldestMinor || common == minor {
			break
		}
		minor = common
		s.minor.Store(minor)
	}
	return conn{}, fmt.Errorf(
		"pcscd speaks protocol %d.%d, and this gateway %d.%d to %d.%d: install a pcsc-lite that accepts one of those",
		answer.Major, answer.Minor, major, oldestMinor, major, newestMinor)
}

// sendMarked sends a command that has no body, and a mark: the version once more.
// pcscd serves a connection in order, so its answer to the mark shows that the
// command is done. Nothing else does in protocol 4.6. A wait has no answer, and a
// table can outgrow the size that pcscd has just given for it.
func (c conn) sendMarked(command uint32) error {
	request := append(header(command, 0), header(cmdVersion, versionSize)...)
	request, err := binary.Append(request, binary.NativeEndian, versionBody{Major: major, Minor: c.minor})
	if err != nil {
		return err
	}
	_, err = c.Write(request)
	return err
}

// isMark reports whether a message is the answer to a mark. A signal begins with a
// zero, and an entry with a zero or with text.
func isMark(message []byte) bool {
	return binary.NativeEndian.Uint32(message) == major && binary.NativeEndian.Uint32(message[4:]) >= splitMinor
}
