package osdp

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// restartTime is how long a device may need to come back with a new key or address.
const restartTime = 10 * time.Second

const listenerWarning = "Whoever listens to this line now sees the device's new key. " +
	"Pair on a bench, with a short cable and nothing else on it."

// A Pairing gives one device a key of its own.
type Pairing struct {
	// Spec is the device's value of --reader, with its present address and speed.
	Spec string
	// NewAddress and NewBaud are nil to keep what the device has.
	NewAddress, NewBaud *int
	// Rekey gives a new key to a device that has one.
	Rekey bool
	// Replace lets the device take an address for which the keys file has another device's key.
	Replace bool
	// Out is told what happens.
	Out io.Writer
}

// A setting is where a device is on its line.
type setting struct {
	address byte
	baud    int
}

func (s setting) String() string { return fmt.Sprintf("address %d and %d baud", s.address, s.baud) }

// A pairer runs a Pairing.
type pairer struct {
	Pairing
	place    place
	openPort opener
	keysPath string
	// at is where the device is talked to, and goal where it is to end up.
	at, goal setting
	file     *keysFile
	bench
}

// Run pairs the device. The keys file has every key before the device does, so Run can be broken off
// at any point, and then finishes its work when it is run again.
func (p Pairing) Run(ctx context.Context) error {
	r, err := p.prepare()
	if err != nil {
		return reader.UsageError{Err: err}
	}
	return r.run(ctx)
}

func (p Pairing) prepare() (*pairer, error) {
	if !strings.HasPrefix(p.Spec, prefix+":") {
		return nil, errors.New("--reader is osdp:DEVICE or osdp:HOST:PORT here: no other reader is paired")
	}
	s, err := parseSettings(p.Spec)
	if err != nil {
		return nil, fmt.Errorf("--reader %q: %w", p.Spec, err)
	}
	if s.keysFile == "" {
		return nil, errors.New("--reader needs keys=FILE, where the new key will be kept")
	}
	r := &pairer{Pairing: p, place: s.place, openPort: s.place.open, keysPath: s.keysFile}
	r.at = setting{s.address, cmp.Or(s.baud, defaultBaud)}
	r.goal = r.at
	if p.NewAddress != nil {
		if *p.NewAddress < 0 || *p.NewAddress > wire.MaxAddress {
			return nil, fmt.Errorf("--set-address is from 0 to %d", wire.MaxAddress)
		}
		r.goal.address = byte(*p.NewAddress)
	}
	if p.NewBaud != nil {
		if err := wire.CheckBaud(*p.NewBaud); err != nil {
			return nil, fmt.Errorf("--set-baud: %w", err)
		}
		r.goal.baud = *p.NewBaud
	}
	return r, nil
}

func (p *pairer) run(ctx context.Context) (err error) {
	if p.file, err = lockKeys(p.keysPath); err != nil {
		return err
	}
	defer p.file.lock.Close()
	defer p.disconnect()
	formerAddress := p.at.address
	formerKey, err := p.find(ctx)
	if err != nil {
		return err
	}
	if err := p.describe(ctx); err != nil {
		return err
	}
	if err := p.checkVacancy(formerKey); err != nil {
		return err
	}
	key, err := p.giveKey(ctx, formerKey)
	if err == nil && p.at != p.goal {
		err = p.move(ctx, key)
	}
	if err != nil {
		return err
	}
	if err := p.file.confirm(p.at.address, key, formerAddress, formerKey); err != nil {
		return err
	}
	p.say("The device has proved its key, which is in %s. Use it with:", p.keysPath)
	p.say("  --reader %s:%s,address=%d,baud=%d,keys=%s", prefix, p.place, p.at.address, p.at.baud, p.keysPath)
	if p.openSession(ctx, wire.InstallKey()) == nil {
		p.say("Warning: the device still takes the install key, with which anybody on the line can work it. " +
			"Switch its install mode off before it goes on a wall.")
	}
	return nil
}

func (p *pairer) say(format string, args ...any) { _, _ = fmt.Fprintf(p.Out, format+"\n", args...) }

func (p *pairer) connect(ctx context.Context, at setting) error {
	if p.conn == nil || at.baud != p.at.baud {
		p.disconnect()
		port, err := p.openPort(ctx, at.baud)
		if err != nil {
			return fmt.Errorf("%w: check the name, and stop any gateway that uses the line", err)
		}
		p.conn = newConnection(port, at.baud)
	}
	p.at, p.address = at, at.address
	return nil
}

func (p *pairer) disconnect() {
	if p.conn != nil {
		p.conn.close()
		p.conn = nil
	}
}

// find opens a session, and returns its key. An earlier run may have moved the device already.
func (p *pairer) find(ctx context.Context) (wire.Key, error) {
	given := p.at
	for _, at := range slices.Compact([]setting{given, p.goal}) {
		if err := p.connect(ctx, at); err != nil {
			return wire.Key{}, err
		}
		key, err := p.tryKeys(ctx)
		switch {
		case err == nil:
			return key, nil
		case errors.Is(err, errWrongKey):
			return key, fmt.Errorf("the device at %v takes neither the install key nor one in %s: "+
				"name the file that has its key, or put it into install mode as its manual says", at, p.keysPath)
		case !errors.Is(err, errSilent):
			return key, fmt.Errorf("the device at %v: %w", at, err)
		}
	}
	return wire.Key{}, fmt.Errorf("nothing answers at %v on %s: check the power, try the two data wires the other "+
		"way round, and leave only this device on the line; a new one has address=0,baud=9600 unless its manual "+
		"says otherwise", given, p.place)
}

// tryKeys tries the device's own keys before the install key, which some devices go on taking.
func (p *pairer) tryKeys(ctx context.Context) (wire.Key, error) {
	likely := func(l keyLine) bool { return l.address == p.at.address || l.address == p.goal.address || l.unproved }
	others := p.file.keys(func(l keyLine) bool { return !likely(l) })
	for _, key := range slices.Concat(p.file.keys(likely), []wire.Key{wire.InstallKey()}, others) {
		if err := p.openSession(ctx, key); !errors.Is(err, errWrongKey) {
			return key, err
		}
	}
	return wire.Key{}, errWrongKey
}

func (p *pairer) describe(ctx context.Context) error {
	reply, err := p.ask(ctx, wire.Identify())
	identity, ok := reply.Identity()
	if ok {
		p.say("Found %s: %s.", p.place.deviceName(p.at.address), identity)
		reply, err = p.ask(ctx, wire.AskCapabilities())
	}
	has, ok := reply.Capabilities()
	if !ok {
		err = cmp.Or(err, errors.New("its reply is malformed"))
		return fmt.Errorf("the device does not say what it is, and nothing was changed: %w; "+
			"stop any gateway that uses the line", err)
	}
	yesOrNo := map[bool]string{true: "yes", false: "no"}
	p.say("Transparent mode: %s. Inputs: %d. Outputs: %d. Light: %s. Buzzer: %s.",
		yesOrNo[has.Transparent], has.Inputs, has.Outputs, yesOrNo[has.Light], yesOrNo[has.Buzzer])
	if has.Outputs > 0 && !has.TimedOutputs {
		p.say("Warning: the device does not say that its outputs have timers. Test that a strike on it locks again.")
	}
	return nil
}

// checkVacancy keeps a second device from taking the first one's place in the file by mistake.
func (p *pairer) checkVacancy(key wire.Key) error {
	taken := p.file.keys(func(l keyLine) bool { return l.address == p.goal.address && !l.unproved })
	if p.Replace || len(taken) == 0 || slices.Contains(p.file.of(p.goal.address), key) {
		return nil
	}
	return fmt.Errorf("%s has another key for address %d, and nothing was changed: choose a free address with "+
		"--set-address, or add --replace if the device with that key is gone or was reset", p.keysPath, p.goal.address)
}

// giveKey returns the key that the device is to keep, and leaves a session under it.
func (p *pairer) giveKey(ctx context.Context, key wire.Key) (wire.Key, error) {
	switch {
	case key.IsInstallKey():
		p.say(listenerWarning)
	case !p.Rekey:
		p.say("The device is paired already, and keeps its key: --rekey gives it a new one.")
		return key, p.file.propose(p.goal.address, key)
	}
	rand.Read(key[:])
	if err := p.file.propose(p.goal.address, key); err != nil {
		return key, err
	}
	// Only a refusal counts. A device may well answer in the clear, or restart, once it has the key.
	_, err := p.ask(ctx, wire.SetKey(key))
	if reason, refused := errors.AsType[wire.NAK](err); refused {
		return key, fmt.Errorf("the device has refused a new key (%w): see its manual on install mode", reason)
	}
	if err := p.prove(ctx, key); err != nil {
		return key, fmt.Errorf("the new key is not proved, so %s keeps it and the old one; run this again: %w",
			p.keysPath, err)
	}
	return key, nil
}

// prove opens a fresh session with a device that may be restarting.
func (p *pairer) prove(ctx context.Context, key wire.Key) error {
	for start := time.Now(); ; {
		if err := p.openSession(ctx, key); !worthRepeating(err) || time.Since(start) > restartTime {
			return err
		}
	}
}

// move gives the device its new address and speed. If the reply to that is lost, it may have them all the same.
func (p *pairer) move(ctx context.Context, key wire.Key) error {
	from := p.at
	reply, err := p.ask(ctx, wire.SetLine(p.goal.address, p.goal.baud))
	if reason, refused := errors.AsType[wire.NAK](err); refused {
		return fmt.Errorf("the device is paired, but has refused %v (%w): set them as its manual says, "+
			"and run this again", p.goal, reason)
	}
	if address, baud, ok := reply.Line(); ok && (setting{address, baud}) != p.goal {
		return fmt.Errorf("the device is paired, but has chosen %v in place of %v: run this again with those "+
			"in --reader", setting{address, baud}, p.goal)
	}
	if err := p.connect(ctx, p.goal); err != nil {
		return err
	}
	if err := p.prove(ctx, key); err != nil {
		return fmt.Errorf("the device is paired, but not yet found at %v; restart it, give a serial server the "+
			"new speed, and run this again: %w", p.goal, err)
	}
	p.say("The device has moved from %v to %v.", from, p.goal)
	return nil
}
