//go:build linux

package pcscd

import (
	"encoding/binary"
	"io"
	"math"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// A release of pcsc-lite speaks protocol 4.minor, and accepts offers from least to most.
type release struct {
	name               string
	minor, least, most uint32
}

var (
	newest   = release{"2.5.1", 6, 4, 6}
	releases = []release{{"1.9.9", 4, 4, 4}, {"2.3.3", 5, 5, 5}, {"2.4.1", 5, 4, math.MaxInt32}, newest}

	versionAnswer = words(4, 6, 0)
)

// A fake behaves as winscard_svc.c and eventhandler.c of a release do. Its card
// speaks T=0, and echoes.
type fake struct {
	service    Service
	release    atomic.Pointer[release]
	mismatches atomic.Int32  // what pcscd would log
	agreed     atomic.Uint32 // the latest offer that was accepted

	stepMu sync.Mutex
	onStep func()

	mu      sync.Mutex
	slots   []Reader
	waiting []net.Conn
	clients []net.Conn
}

func newFake(t *testing.T, r release, slots ...Reader) *fake {
	path := filepath.Join(t.TempDir(), "s")
	t.Setenv("PCSCLITE_CSOCK_NAME", path)
	f := &fake{service: need.Must(System()), slots: slots}
	f.release.Store(&r)
	listener := need.Must(new(net.ListenConfig).Listen(t.Context(), "unix", path))
	t.Cleanup(func() { listener.Close() })
	go func() {
		for c, err := listener.Accept(); err == nil; c, err = listener.Accept() {
			f.locked(func() { f.clients = append(f.clients, c) })
			go f.serve(c)
		}
	}()
	return f
}

func (f *fake) locked(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *fake) table() (slots []Reader) {
	f.locked(func() { slots = slices.Clone(f.slots) })
	return slots
}

func (f *fake) setTable(slots ...Reader) { f.locked(func() { f.slots = slots }) }

// event counts an event of the first slot, and signals it.
func (f *fake) event() {
	f.locked(func() { f.slots[0].Events++ })
	f.signal()
}

// signal writes to each client that waits, whatever else is being sent to it.
func (f *fake) signal() {
	f.locked(func() {
		for _, c := range f.waiting {
			_, _ = c.Write(words(0, 0))
		}
		f.waiting = nil
	})
}

func (f *fake) dropClients() {
	f.locked(func() {
		for _, c := range f.clients {
			c.Close()
		}
	})
}

// atEachStep has a function called wherever another thread of pcscd can get in.
func (f *fake) atEachStep(do func()) {
	f.stepMu.Lock()
	defer f.stepMu.Unlock()
	f.onStep = do
}

func (f *fake) step() {
	f.stepMu.Lock()
	defer f.stepMu.Unlock()
	if f.onStep != nil {
		f.onStep()
	}
}

func (f *fake) serve(c net.Conn) {
	defer c.Close()
	read := func(size uint32) []byte {
		data, _ := io.ReadAll(io.LimitReader(c, int64(size)))
		return data
	}
	r, offer := f.release.Load(), uint32(0)
	for head := read(8); len(head) == 8; head = read(8) {
		body := read(binary.NativeEndian.Uint32(head))
		f.step()
		switch command := binary.NativeEndian.Uint32(head[4:]); {
		case command == 0x11:
			offer = binary.NativeEndian.Uint32(body[4:])
			body = f.version(r, offer)
		case command == 0x13:
			f.wait(c, r, offer)
		case command == 0x17 && r.minor >= 6:
			f.sendSlots(c, len(f.table()))
		case command == 0x04:
			copy(body[144:], words(1))
		case command == 0x09:
			size := binary.NativeEndian.Uint32(body[12:])
			copy(body[24:], words(size))
			body = append(body, read(size)...)
		case command != 0x01 && command != 0x06:
			return
		}
		_, _ = c.Write(body)
	}
}

func (f *fake) version(r *release, offer uint32) []byte {
	if offer != r.minor {
		f.mismatches.Add(1)
	}
	if offer < r.least || offer > r.most {
		return words(4, r.minor, 0x8010001E)
	}
	f.agreed.Store(offer)
	return words(4, r.minor, 0)
}

// wait notes a client. Before protocol 4.6, pcscd sends the table under the lock
// that signals take. Since then it sends none, or else one without that lock.
func (f *fake) wait(c net.Conn, r *release, offer uint32) {
	f.locked(func() {
		f.waiting = append(f.waiting, c)
		if r.minor < 6 {
			table := make([]byte, 16*184)
			copy(table, entriesOf(f.slots))
			_, _ = c.Write(table)
		}
	})
	if r.minor >= 6 && offer < 6 {
		f.sendSlots(c, 16)
	}
}

// sendSlots makes one write for each slot.
func (f *fake) sendSlots(c net.Conn, count int) {
	for i := range count {
		f.step()
		slots := append(f.table(), make([]Reader, count)...)
		_, _ = c.Write(entryOf(slots[i]))
	}
}

func words(values ...uint32) []byte {
	return need.Must(binary.Append(nil, binary.NativeEndian, values))
}

func entryOf(r Reader) []byte {
	entry := make([]byte, 184)
	if r.Name == "" {
		return entry
	}
	state := uint32(0x02)
	if r.Card {
		state = 0x34
	}
	if r.Broken {
		state |= 0x01
	}
	copy(entry, r.Name)
	copy(entry[128:], words(r.Events, state))
	return entry
}

func entriesOf(slots []Reader) (entries []byte) {
	for _, r := range slots {
		entries = append(entries, entryOf(r)...)
	}
	return entries
}

// streamOf is what readTable reads.
func streamOf(slots []Reader) []byte { return append(entriesOf(slots), versionAnswer...) }
