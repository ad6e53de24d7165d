package emulator

import (
	"cmp"
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	defaultBuffer = 256 // libosdp's
	// maxHistory is how many of the latest commands, APDUs and events a device remembers.
	maxHistory = 4096
)

// A Config describes a device.
type Config struct {
	Address byte
	// Key is the device's own. If it is zero, the device is new, and takes the install key.
	Key wire.Key
	// Reader gives the device a card reader, with a light and a buzzer.
	Reader          bool
	Inputs, Outputs int
	// Buffer is the longest frame that the device takes. Zero means 256.
	Buffer int
	// CardTime is how long a card takes over an APDU. If it is not zero, answers are Deferred.
	CardTime time.Duration
	Quirks   []Quirk
	// Watch is told of each Event as it happens. It must not call the device. It may be nil.
	Watch func(Event)
}

// A Device is a reader or a module on a Line. It is safe for concurrent use.
type Device struct {
	usefulBytes *atomic.Int64 // the line's
	serial      [4]byte
	newNonce    func() wire.Nonce

	mu     sync.Mutex
	config Config
	baud   int  // from the last COMSET
	paired bool // if not, config.Key is one that nobody knows

	silent, busy bool
	delay        time.Duration

	inputs   []byte
	tampered bool
	card     *card
	outputs  []timed[bool]
	light    timed[string]
	memory   memory

	commands []wire.Frame
	apdus    [][]byte
	events   []Event
	unsafe   []wire.Frame
}

// memory is what a device forgets when it loses its power.
type memory struct {
	link
	transparency
	// reports wait for polls, the oldest first.
	reports []wire.Frame
	// restartTold is set once a status has said that the power has been off.
	restartTold bool
}

func newDevice(config Config, usefulBytes *atomic.Int64) *Device {
	config.Buffer = cmp.Or(config.Buffer, defaultBuffer)
	d := &Device{config: config, usefulBytes: usefulBytes, paired: config.Key != wire.Key{}}
	if !d.paired {
		rand.Read(d.config.Key[:])
	}
	rand.Read(d.serial[:])
	d.newNonce = func() (nonce wire.Nonce) {
		rand.Read(nonce[:])
		return nonce
	}
	d.inputs = make([]byte, config.Inputs)
	d.outputs = make([]timed[bool], config.Outputs)
	for n := range d.outputs {
		d.outputs[n] = timed[bool]{mu: &d.mu, changed: func(on bool) { d.outputChanged(n, on) }}
	}
	d.light = timed[string]{mu: &d.mu, changed: d.lightChanged, permanent: dark, value: dark}
	return d
}

// lock locks the device, and returns the function that unlocks it.
func (d *Device) lock() (unlock func()) {
	d.mu.Lock()
	return d.mu.Unlock
}

// PowerCycle makes the device forget its session, its mode and its reports, and switches its outputs and
// light off. It keeps its key and address.
func (d *Device) PowerCycle() {
	defer d.lock()()
	d.memory = memory{}
	for n := range d.outputs {
		d.outputs[n].reset(false)
	}
	d.light.reset(dark)
	d.resetCard()
}

// SetSilent makes the device deaf and dumb, as if its data wires were cut. Its timers run on.
func (d *Device) SetSilent(silent bool) {
	defer d.lock()()
	d.silent = silent
}

// SetBusy makes the device answer every command with BUSY, and carry out none.
func (d *Device) SetBusy(busy bool) {
	defer d.lock()()
	d.busy = busy
}

// SetDelay makes the device wait before each reply. It still carries out the command at once.
func (d *Device) SetDelay(delay time.Duration) {
	defer d.lock()()
	d.delay = delay
}

// Key returns the device's own key, or false if it is still new.
func (d *Device) Key() (key wire.Key, paired bool) {
	defer d.lock()()
	if !d.paired {
		return wire.Key{}, false
	}
	return d.config.Key, true
}

// Settings returns the device's address, and the baud rate that COMSET has given it, or zero.
// The device goes on hearing the line at any rate.
func (d *Device) Settings() (address byte, baud int) {
	defer d.lock()()
	return d.config.Address, d.baud
}

// Commands returns the commands that the device has taken, decrypted, without polls and repeats.
func (d *Device) Commands() []wire.Frame {
	defer d.lock()()
	return slices.Clone(d.commands)
}

// Unsafe returns the frames to the device's address that were in the clear or asked for the install key,
// whether or not they arrived.
func (d *Device) Unsafe() []wire.Frame {
	defer d.lock()()
	return slices.Clone(d.unsafe)
}

func (d *Device) audit(command wire.Frame) {
	defer d.lock()()
	if d.isFor(command) && (command.Block == 0 || asksForInstallKey(command)) {
		remember(&d.unsafe, command)
	}
}

func remember[T any](history *[]T, item T) { *history = appendLatest(*history, item, maxHistory) }

// appendLatest appends to a list, and drops its oldest item if it then has more than the limit.
func appendLatest[T any](list []T, item T, limit int) []T {
	list = append(list, item)
	return list[max(len(list)-limit, 0):]
}
