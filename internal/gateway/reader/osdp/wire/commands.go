package wire

import (
	"encoding/binary"
	"math"
	"slices"
	"time"
)

// These functions make a controller's commands. The caller adds the address and the sequence number.

// Tick is the unit of a device's timers, and MaxTimer the most that they hold.
const (
	Tick     = 100 * time.Millisecond
	MaxTimer = math.MaxUint16 * Tick
)

// Identify asks for a device's Identity.
func Identify() Frame { return Frame{Code: CmdIdentify, Data: []byte{0}} }

// AskCapabilities asks for a device's Capabilities.
func AskCapabilities() Frame { return Frame{Code: CmdCapability, Data: []byte{0}} }

// SetKey gives a device a new base key.
func SetKey(key Key) Frame {
	const baseKey = 1
	return Frame{Code: CmdSetKey, Data: append([]byte{baseKey, byte(len(key))}, key[:]...)}
}

// SetLine gives a device an address and a speed, which it uses after its reply.
func SetLine(address byte, baud int) Frame {
	return Frame{Code: CmdSetLine, Data: binary.LittleEndian.AppendUint32([]byte{address}, uint32(baud))}
}

// SetReceiveSize tells a device the longest frame that the controller takes.
func SetReceiveSize(size uint16) Frame {
	return Frame{Code: CmdReceiveSize, Data: binary.LittleEndian.AppendUint16(nil, size)}
}

// KeepActive has a reader keep its card powered between APDUs, for up to a minute.
func KeepActive(d time.Duration) Frame {
	return Frame{Code: CmdKeepActive, Data: binary.LittleEndian.AppendUint16(nil, uint16(d.Milliseconds()))}
}

// OutputOff switches an output off, and ends its timer.
func OutputOff(output byte) Frame {
	const off = 1
	return Frame{Code: CmdOutput, Data: []byte{output, off, 0, 0}}
}

// OutputOn switches an output on, until the device's own timer switches it off.
func OutputOn(output byte, d time.Duration) Frame {
	const timedOn = 5
	return Frame{Code: CmdOutput, Data: slices.Concat([]byte{output, timedOn}, timer(d))}
}

// timer rounds a time up to ticks. It never gives zero, which a device takes for no end.
func timer(d time.Duration) []byte {
	ticks := (min(max(d, Tick), MaxTimer) + Tick - 1) / Tick
	return binary.LittleEndian.AppendUint16(nil, uint16(ticks))
}

// A Color is one that a reader's light can have.
type Color byte

// The colors.
const (
	Dark Color = iota
	Red
	Green
	Amber
)

// A Rhythm is how many ticks a light or a buzzer is on, and then off.
type Rhythm struct{ On, Off byte }

// RestingLight sets the color to which a reader's first light returns.
func RestingLight(color Color) Frame {
	const set = 1
	permanent := []byte{set, 1, 0, byte(color), byte(color)}
	return Frame{Code: CmdLED, Data: slices.Concat(make([]byte, 2+7), permanent)}
}

// TimedLight has a reader's first light show a color for a time.
func TimedLight(color Color, r Rhythm, d time.Duration) Frame {
	const set = 2
	temporary := append([]byte{set, r.On, r.Off, byte(color), byte(Dark)}, timer(d)...)
	return Frame{Code: CmdLED, Data: slices.Concat(make([]byte, 2), temporary, make([]byte, 5))}
}

// Beep sounds a reader's buzzer some times. Zero would mean no end, and is taken for one.
func Beep(r Rhythm, times byte) Frame {
	const defaultTone = 2
	return Frame{Code: CmdBuzzer, Data: []byte{0, defaultTone, r.On, r.Off, max(times, 1)}}
}

// EnterTransparentMode has a reader announce cards and pass APDUs on, and not read cards by itself.
func EnterTransparentMode() Frame { return Frame{Code: CmdTransparent, Data: []byte{0, 2, 1, 0}} }

// SendAPDU gives a command to the card at a device's first reader.
func SendAPDU(apdu []byte) Frame {
	return Frame{Code: CmdTransparent, Data: append([]byte{1, 1, 0}, apdu...)}
}

// DoneWithCard lets a reader look for the next card.
func DoneWithCard() Frame { return Frame{Code: CmdTransparent, Data: []byte{1, 2, 0}} }
