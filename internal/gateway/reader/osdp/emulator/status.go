package emulator

import (
	"slices"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// maxReports is how many reports wait for a poll. The oldest makes way for another.
const maxReports = 32

// An InputState is what a device reports of one input.
type InputState byte

// The states. Only a supervised input has the last two.
const (
	Inactive InputState = iota
	Active
	Shorted
	Cut
)

// SetInput changes an input. The device reports each change at a poll.
func (d *Device) SetInput(n int, state InputState) {
	defer d.lock()()
	if d.inputs[n] != byte(state) {
		d.inputs[n] = byte(state)
		d.report(d.inputStatus())
	}
}

// SetTamper opens or closes the device's case. The device reports each change at a poll.
func (d *Device) SetTamper(tampered bool) {
	defer d.lock()()
	if d.tampered != tampered {
		d.tampered = tampered
		d.report(d.localStatus())
	}
}

// Report has the device answer a poll with any reply, such as a key press or one that is malformed.
func (d *Device) Report(code wire.Code, data []byte) {
	defer d.lock()()
	d.report(wire.Frame{Code: code, Data: data})
}

func (d *Device) report(reply wire.Frame) {
	d.memory.reports = appendLatest(d.memory.reports, reply, maxReports)
}

// asked makes the handler of a command that asks for a status.
func asked(status func(*Device) wire.Frame) func(*Device, []byte) wire.Frame {
	return func(d *Device, _ []byte) wire.Frame {
		reply := status(d)
		switch {
		case len(reply.Data) == 0:
			return nak(wire.NAKUnknown)
		case d.config.has(Mislabelled) && d.memory.session != nil:
			reply.Block = wire.BlockCommand
		}
		return reply
	}
}

func (d *Device) localStatus() wire.Frame {
	restarted := !d.memory.restartTold
	d.memory.restartTold = true
	return wire.Frame{Code: wire.ReplyLocalStatus, Data: []byte{flag(d.tampered), flag(restarted)}}
}

func (d *Device) inputStatus() wire.Frame {
	return wire.Frame{Code: wire.ReplyInputStatus, Data: slices.Clone(d.inputs)}
}

func (d *Device) outputStatus() wire.Frame {
	reply := wire.Frame{Code: wire.ReplyOutputStatus}
	for _, output := range d.outputs {
		reply.Data = append(reply.Data, flag(output.value))
	}
	return reply
}

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}
