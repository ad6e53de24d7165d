package openbouncer

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
)

// The EEPROM (section 2.2) is five slots of door (4) | key xor dummy key (16),
// then the dummy key and the counter.
const (
	slots         = 5
	slotSize      = 4 + keySize
	dummyAt       = slots * slotSize
	counterAt     = dummyAt + keySize
	eepromSize    = counterAt + 4
	flashSaltSize = 28
	// A tag file's memory is flash salt | dummy key | counter. The slots are
	// filled from the file's rows.
	memorySize = flashSaltSize + eepromSize - dummyAt
	// helloTries is how often a tag sends a HELLO that is not acknowledged.
	helloTries = 8
)

// A tag is the software tag of the paper's section 2.
type tag struct {
	flashSalt [flashSaltSize]byte
	eeprom    [eepromSize]byte

	// The run in progress.
	sent    byte // the last command, or zero
	hellos  int
	retries byte
	salts   [2 * saltSize]byte
	door    transforms.DoorID // set while answer holds a response
	answer  block
}

func newMemory() []byte {
	memory := make([]byte, memorySize)
	rand.Read(memory)
	return memory
}

func newTag(c transforms.Credential) (transforms.Link, error) {
	if err := check(c); err != nil {
		return nil, err
	}
	if c.Memory == nil {
		c.Memory = newMemory()
	}
	t := &tag{flashSalt: [flashSaltSize]byte(c.Memory)}
	copy(t.eeprom[dummyAt:], c.Memory[flashSaltSize:])
	for i, k := range c.Keys {
		slot := t.eeprom[i*slotSize:]
		binary.BigEndian.PutUint32(slot, uint32(k.Door))
		subtle.XORBytes(slot[4:], k.Key, t.eeprom[dummyAt:])
	}
	return t, nil
}

func check(c transforms.Credential) error {
	switch {
	case c.Secret != nil && !c.FromEPC:
		return errors.New("an openbouncer secret is the key for one door: name it in the column door")
	case c.Memory != nil && len(c.Memory) != memorySize:
		return transforms.ErrBadMemory
	case len(c.Keys) > slots:
		return fmt.Errorf("a tag has room for %d doors", slots)
	}
	for i, k := range c.Keys {
		repeated := slices.ContainsFunc(c.Keys[:i], func(e transforms.DoorKey) bool { return e.Door == k.Door })
		if !k.Door.Valid() || repeated {
			return fmt.Errorf("door %08X is reserved, or named twice", uint32(k.Door))
		}
		if len(k.Key) != keySize {
			return fmt.Errorf("the secret is the tag's key for the door, and has %d bytes, not %d", keySize, len(k.Key))
		}
	}
	return nil
}

// Memory implements transforms.Stateful.
func (t *tag) Memory() []byte { return slices.Concat(t.flashSalt[:], t.eeprom[dummyAt:]) }

// Transceive implements transforms.Link. Like a real tag, it does not answer a frame
// that it cannot use.
func (t *tag) Transceive(_ context.Context, wire []byte) ([]byte, error) {
	if wire == nil {
		return t.begin(0), nil
	}
	f, _ := parseFrame(wire) // a bad frame has no command
	switch {
	case f.command == setup && t.sent == hello && t.door == 0 && f.door().Valid():
		t.door = f.door()
		t.answer = encrypt(t.keyFor(t.door), plaintext(t.salts[:], f.tail[:], t.door))
	case f.command == challenge && t.door != 0 && f.door() == t.door:
		return t.respond(f.tail), nil
	}
	return nil, nil
}

// begin starts a run with new salts, from the generator of section 2.1.
func (t *tag) begin(retries byte) []byte {
	counter := t.eeprom[counterAt:]
	random := encrypt([keySize]byte(t.eeprom[dummyAt:]), block(slices.Concat(counter, t.flashSalt[:])))
	binary.BigEndian.PutUint32(counter, binary.BigEndian.Uint32(counter)+1)
	t.wipe()
	t.salts = [2 * saltSize]byte(random[:])
	t.retries = retries
	t.hellos = 0
	return t.hello()
}

func (t *tag) hello() []byte {
	t.sent = hello
	t.hellos++
	return frame{command: hello, value: t.retries, head: [saltSize]byte(t.salts[:])}.bytes()
}

// keyFor is the look-up of section 2.3. It does the same work, without a branch,
// whether the tag knows the door or not; if not, the key is the dummy key.
func (t *tag) keyFor(door transforms.DoorID) (key [keySize]byte) {
	for slot := range slices.Chunk(t.eeprom[:dummyAt], slotSize) {
		matches := subtle.ConstantTimeEq(int32(binary.BigEndian.Uint32(slot)), int32(door))
		subtle.ConstantTimeCopy(matches, key[:], slot[4:])
	}
	subtle.XORBytes(key[:], key[:], t.eeprom[dummyAt:])
	return key
}

// respond gives away eight bytes of the answer, and forgets the rest.
func (t *tag) respond(offsets [picks]byte) []byte {
	f := frame{command: response, value: blockSize, head: [saltSize]byte(t.salts[saltSize:])}
	for i, at := range offsets {
		if at < blockSize { // the firmware answers zero for any other
			f.tail[i] = t.answer[at]
		}
	}
	t.wipe()
	t.sent = response
	return f.bytes()
}

// wipe forgets the run in progress.
func (t *tag) wipe() {
	clear(t.answer[:])
	clear(t.salts[:])
	t.door = 0
	t.sent = 0
}

// Unacknowledged implements transforms.Retransmitter. A HELLO is sent again. A
// RESPONSE never is: the tag starts a new run, and says that it had to.
func (t *tag) Unacknowledged() []byte {
	switch {
	case t.sent == hello && t.hellos < helloTries:
		return t.hello()
	case t.sent == response && t.retries < math.MaxUint8:
		return t.begin(t.retries + 1)
	}
	t.wipe()
	return nil
}
