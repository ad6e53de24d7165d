package emulator

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// cmdOutputStatus is OSTAT, which other controllers send.
const cmdOutputStatus wire.Code = 0x66

// A handler carries out one kind of command.
type handler struct {
	// size is that of the command's data, or of each record in it. It is anySize if run checks that.
	size    int
	records bool
	run     func(d *Device, data []byte) wire.Frame
}

const anySize = -1

var handlers = map[wire.Code]handler{
	wire.CmdPoll:        {run: (*Device).poll},
	wire.CmdIdentify:    {run: (*Device).identify, size: 1},
	wire.CmdCapability:  {run: (*Device).capabilities, size: 1},
	wire.CmdLocalStatus: {run: asked((*Device).localStatus)},
	wire.CmdInputStatus: {run: asked((*Device).inputStatus)},
	cmdOutputStatus:     {run: asked((*Device).outputStatus)},
	wire.CmdOutput:      {run: (*Device).setOutput, size: 4, records: true},
	wire.CmdLED:         {run: (*Device).setLight, size: 14, records: true},
	wire.CmdBuzzer:      {run: (*Device).buzz, size: 5, records: true},
	wire.CmdSetLine:     {run: (*Device).setLine, size: 5},
	wire.CmdSetKey:      {run: (*Device).setKey, size: 2 + len(wire.Key{})},
	wire.CmdReceiveSize: {run: (*Device).setReceiveSize, size: 2},
	wire.CmdKeepActive:  {run: (*Device).keepActive, size: 2},
	wire.CmdTransparent: {run: (*Device).transparent, size: anySize},
}

// execute carries out a command that has passed the link's checks. The reply still lacks its header.
func (d *Device) execute(command wire.Frame) (reply wire.Frame) {
	if command.Code != wire.CmdPoll {
		remember(&d.commands, command)
	}
	h, known := handlers[command.Code]
	n := len(command.Data)
	switch {
	case !known:
		return nak(wire.NAKUnknown)
	case n == h.size || h.size == anySize:
		return h.run(d, command.Data)
	case !h.records || n == 0 || n%h.size != 0:
		return nak(wire.NAKLength)
	}
	for record := range slices.Chunk(command.Data, h.size) {
		if reply = h.run(d, record); reply.Code == wire.ReplyNAK {
			break
		}
	}
	return reply
}

// count adds the sealed frames with these amounts of data to the line's useful bytes.
func (d *Device) count(dataSizes ...int) {
	for _, n := range dataSizes {
		d.usefulBytes.Add(int64(wire.SealedSize(n)))
	}
}

func (d *Device) poll([]byte) wire.Frame {
	m := &d.memory
	if answer, ok := d.deferredAnswer(); ok {
		return answer
	}
	if !m.restartTold {
		return d.localStatus()
	}
	if len(m.reports) > 0 {
		report := m.reports[0]
		m.reports = m.reports[1:]
		return report
	}
	return d.cardReport()
}

// identify gives no vendor, model or version, but a serial number.
func (d *Device) identify([]byte) wire.Frame {
	return wire.Frame{Code: wire.ReplyIdentity, Data: slices.Concat(make([]byte, 5), d.serial[:], make([]byte, 3))}
}

func (d *Device) capabilities([]byte) wire.Frame {
	c := &d.config
	var data []byte
	for _, capability := range []struct {
		has                    bool
		function, level, count byte
	}{
		{c.Inputs > 0, 0x01, 1, byte(c.Inputs)},
		{c.Outputs > 0, 0x02, 4, byte(c.Outputs)}, // with timers
		{c.Reader, 0x04, 1, 1},                    // a light
		{c.Reader, 0x05, 1, 1},                    // a buzzer
		{true, 0x08, 1, 0},                        // CRC
		{true, 0x09, 1, 0},                        // AES
		{true, 0x0A, byte(c.Buffer), byte(c.Buffer >> 8)},
		{c.Reader && !c.has(NoTransparent), 0x0C, 1, 0},
		{c.Reader, 0x0D, 0, 1}, // the number of readers
		{true, 0x10, 2, 0},     // OSDP 2.2
	} {
		if capability.has {
			data = append(data, capability.function, capability.level, capability.count)
		}
	}
	return wire.Frame{Code: wire.ReplyCapability, Data: data}
}

// setLine takes effect after its reply, which has the address that the command had.
func (d *Device) setLine(data []byte) wire.Frame {
	if data[0] > wire.MaxAddress {
		return nak(wire.NAKLength)
	}
	d.config.Address, d.baud = data[0], int(binary.LittleEndian.Uint32(data[1:]))
	return wire.Frame{Code: wire.ReplyLine, Data: data}
}

func (d *Device) setKey(data []byte) wire.Frame {
	key, isBaseKey := bytes.CutPrefix(data, []byte{1, byte(len(wire.Key{}))})
	switch {
	case !isBaseKey:
		return nak(wire.NAKLength)
	case d.memory.session == nil:
		return nak(wire.NAKNotSecure)
	}
	d.config.Key, d.paired = wire.Key(key), true
	return ack()
}

func (d *Device) setReceiveSize(data []byte) wire.Frame {
	d.memory.receiveSize = int(binary.LittleEndian.Uint16(data))
	return ack()
}

func (d *Device) keepActive(data []byte) wire.Frame {
	d.memory.fieldUntil = time.Now().Add(time.Duration(binary.LittleEndian.Uint16(data)) * time.Millisecond)
	return ack()
}
