package pcscd

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// callTime leaves a slow card room for public-key work.
const callTime = 3 * time.Second

// The commands of winscard_msg.h. A request is the size of its body, the command
// and the body, a C struct in the host's byte order. The answer is that struct alone.
const (
	cmdEstablish  = 0x01
	cmdConnect    = 0x04
	cmdDisconnect = 0x06
	cmdTransmit   = 0x09
	cmdVersion    = 0x11
	cmdWait       = 0x13
	cmdTable      = 0x17
)

// A conn is a connection in protocol 4.minor.
type conn struct {
	net.Conn
	minor int32
}

// call sends a body with extra after it, and reads the answer into the body, which
// points to one of the structs that mirror pcscd's.
func (c conn) call(ctx context.Context, command uint32, body any, extra []byte) error {
	return c.limited(ctx, func() error {
		request, err := binary.Append(header(command, binary.Size(body)), binary.NativeEndian, body)
		if err != nil {
			return err
		}
		if _, err := c.Write(append(request, extra...)); err != nil {
			return err
		}
		return binary.Read(c, binary.NativeEndian, body)
	})
}

func header(command uint32, size int) []byte {
	return binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, uint32(size)), command)
}

func (c conn) fill(buffer []byte) error {
	_, err := io.ReadFull(c, buffer)
	return err
}

// limited runs talk as during does, and fails with ErrStuck after callTime.
func (c conn) limited(ctx context.Context, talk func() error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, callTime, ErrStuck)
	defer cancel()
	return c.during(ctx, talk)
}

// during runs talk until the context ends. It then closes the connection, since a
// late answer would be taken for that of the next call.
func (c conn) during(ctx context.Context, talk func() error) error {
	stop := context.AfterFunc(ctx, func() { c.Close() })
	err := talk()
	ended := !stop()
	switch {
	case ended:
		return context.Cause(ctx)
	case err == nil || errors.Is(err, errTooManySlots):
		return err
	}
	return fmt.Errorf("%w (%w): check that it runs", ErrDropped, err)
}
