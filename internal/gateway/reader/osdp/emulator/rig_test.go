package emulator

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/transforms"
)

var testKey = wire.Key([]byte("a key for a test"))

// A controller sends single commands to the one device of a line.
type controller struct {
	*Device
	t        *testing.T
	line     *Line
	conn     net.Conn
	decoder  wire.Decoder
	address  byte
	sequence byte
	session  *wire.Session
	last     wire.Frame
}

// withDevice runs a test in a bubble, with a reader at address 1 that has two inputs and an output.
func withDevice(t *testing.T, config Config, test func(c *controller)) {
	synctest.Test(t, func(t *testing.T) {
		config.Address, config.Reader, config.Inputs, config.Outputs = 1, true, 2, 1
		c := &controller{t: t, line: new(Line), address: 1}
		c.Device, c.conn = c.line.Add(config), c.line.Connect()
		defer c.conn.Close()
		test(c)
	})
}

// withReader is withDevice for a paired reader in transparent mode, with nothing to report.
func withReader(t *testing.T, config Config, test func(c *controller)) {
	config.Key = testKey
	withDevice(t, config, func(c *controller) {
		check(c.t, c.shakeHands(testKey))
		c.expect("A1 00020100", "40", "60", "48 0001")
		test(c)
	})
}

// roundTrip returns a zero frame if no reply comes.
func (c *controller) roundTrip(command wire.Frame) wire.Frame {
	c.last = command
	_, err := c.conn.Write(command.Append(nil))
	check(c.t, err)
	check(c.t, c.conn.SetReadDeadline(time.Now().Add(sessionLife/2)))
	buffer := make([]byte, 256)
	for {
		if reply, ok := c.decoder.Next(); ok {
			return reply
		}
		n, err := c.conn.Read(buffer)
		if err != nil {
			return wire.Frame{}
		}
		c.decoder.Feed(buffer[:n])
	}
}

func (c *controller) number(command wire.Frame) wire.Frame {
	command.Address, command.Sequence = c.address, c.sequence
	c.sequence = wire.NextSequence(c.sequence)
	return command
}

func (c *controller) shakeHands(key wire.Key) error {
	c.sequence, c.session = 0, nil
	handshake, challenge := wire.Challenge(key, wire.Nonce{1})
	proof, err := handshake.Prove(c.roundTrip(c.number(challenge)))
	if err == nil {
		c.session, err = handshake.Finish(c.roundTrip(c.number(proof)))
	}
	return err
}

// expect takes pairs of a command and its reply. Each is a code and any data, in hex.
// "clear" goes before a reply that lacks the MAC of the controller's session.
func (c *controller) expect(pairs ...string) {
	c.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		raw := unhex(strings.ReplaceAll(pairs[i], " ", ""))
		command := c.number(wire.Frame{Code: wire.Code(raw[0]), Data: raw[1:]})
		if c.session != nil {
			command = c.session.Seal(command)
		}
		if got := c.describe(c.roundTrip(command)); got != pairs[i+1] {
			c.t.Fatalf("%s got %q, want %q", pairs[i], got, pairs[i+1])
		}
	}
}

func (c *controller) describe(reply wire.Frame) (text string) {
	var err error
	switch {
	case reply.Code == 0:
		return "nothing"
	case c.session != nil && reply.Block.Sealed():
		reply, err = c.session.Open(reply)
		check(c.t, err)
	case c.session != nil:
		text = "clear "
	}
	text += fmt.Sprintf("%02X", byte(reply.Code))
	if len(reply.Data) > 0 {
		text += fmt.Sprintf(" %X", reply.Data)
	}
	return text
}

// countingCard answers with the number of APDUs since its reset, and then as many zeros as the APDU's first byte says.
func countingCard() transforms.Transmit {
	var count byte
	return func(_ context.Context, apdu []byte) ([]byte, error) {
		count++
		return append([]byte{count}, make([]byte, apdu[0])...), nil
	}
}
