package pcscd

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
)

const (
	scopeSystem    = 2
	shareExclusive = 1
	leaveCard      = 0
	protocolT0     = 1
	protocolT1     = 2

	// pciSize is the size of SCARD_IO_REQUEST: two C longs.
	pciSize = 2 * strconv.IntSize / 8
	// maxResponse is generous: some cards send more than a short APDU asks for.
	maxResponse = 4096 + 2
)

type establishBody struct {
	Scope, Context uint32
	Result         Code
}

type connectBody struct {
	Context                            uint32
	Reader                             [nameSize]byte
	Share, Protocols, Handle, Protocol uint32
	Result                             Code
}

type disconnectBody struct {
	Handle, Disposition uint32
	Result              Code
}

type transmitBody struct {
	Handle                                   uint32
	SendProtocol, SendPCI, SendSize          uint32
	ReceiveProtocol, ReceivePCI, ReceiveSize uint32
	Result                                   Code
}

// A card has a connection to itself, since pcscd serves each in its own thread.
type card struct {
	conn
	handle, protocol uint32
}

func (s *socket) Connect(ctx context.Context, reader string) (Card, error) {
	c, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}
	establish := establishBody{Scope: scopeSystem}
	connect := connectBody{Share: shareExclusive, Protocols: protocolT0 | protocolT1}
	copy(connect.Reader[:nameSize-1], reader)
	err = c.call(ctx, cmdEstablish, &establish, nil)
	if err == nil && establish.Result == 0 {
		connect.Context = establish.Context
		err = c.call(ctx, cmdConnect, &connect, nil)
	}
	if err := cmp.Or(err, establish.Result.err(), connect.Result.err()); err != nil {
		c.Close()
		return nil, err
	}
	return card{c, connect.Handle, connect.Protocol}, nil
}

func (c card) Transmit(ctx context.Context, command []byte) ([]byte, error) {
	// T=0 has no room for Le after data. The card answers 61xx instead.
	if c.protocol == protocolT0 && len(command) > 6 && len(command) == 6+int(command[4]) {
		command = command[:len(command)-1]
	}
	body := transmitBody{
		Handle:       c.handle,
		SendProtocol: c.protocol, SendPCI: pciSize, SendSize: uint32(len(command)),
		ReceiveProtocol: c.protocol, ReceivePCI: pciSize, ReceiveSize: maxResponse,
	}
	if err := c.call(ctx, cmdTransmit, &body, command); err != nil {
		return nil, err
	}
	if body.Result != 0 {
		return nil, body.Result
	}
	if body.ReceiveSize > maxResponse {
		c.conn.Close()
		const tooLong = "pcscd announces %d bytes where %d were allowed: check that the socket is pcscd's"
		return nil, fmt.Errorf(tooLong, body.ReceiveSize, maxResponse)
	}
	response := make([]byte, body.ReceiveSize)
	if err := c.limited(ctx, func() error { return c.fill(response) }); err != nil {
		return nil, err
	}
	return response, nil
}

// Close gives the card back as it is. If the connection just ended, pcscd would
// reset the card; and when that fails, it can miss the arrival of the next.
func (c card) Close() error {
	defer c.conn.Close()
	body := disconnectBody{Handle: c.handle, Disposition: leaveCard}
	err := c.call(context.Background(), cmdDisconnect, &body, nil)
	return cmp.Or(err, body.Result.err())
}
