//go:build linux

package pcscd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

var door = Reader{Name: "door 00 00", Events: 1, Card: true}

// watch calls changed with each table, less the epoch, until that returns false.
func watch(t *testing.T, service Service, changed func([]Reader) bool) error {
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	return service.Watch(ctx, func(readers []Reader) bool {
		for i := range readers {
			readers[i].Epoch = 0
		}
		return changed(readers)
	})
}

func list(t *testing.T, service Service) (got []Reader, err error) {
	err = watch(t, service, func(readers []Reader) bool {
		got = readers
		return false
	})
	return got, err
}

func eachRelease(t *testing.T, test func(*testing.T, *fake)) {
	for _, r := range releases {
		t.Run(r.name, func(t *testing.T) { test(t, newFake(t, r, Reader{Name: "desk 00 00"}, door)) })
	}
}

func TestEventsAtAnyMomentLeaveTheTableWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, f *fake) {
		const events = 200
		for spacing := 1; spacing <= 20; spacing++ {
			// The desk has an event at every so many steps of the daemon, and
			// whenever the client has seen them all.
			steps := 0
			f.setTable(Reader{Name: "desk 00 00"}, door)
			f.atEachStep(func() {
				steps++
				if steps%spacing == 0 {
					f.event()
				}
			})
			err := watch(t, f.service, func(readers []Reader) bool {
				if len(readers) != 2 || readers[0].Name != "desk 00 00" || readers[1] != door {
					t.Fatalf("with an event every %d steps, the table is %+v", spacing, readers)
				}
				if readers[0].Events == f.table()[0].Events {
					f.event()
				}
				return readers[0].Events < events
			})
			need.NoError(t, err)
		}
	})
}

func TestAnEventJustBeforeTheClientWaitsIsNotMissed(t *testing.T) {
	eachRelease(t, func(t *testing.T, f *fake) {
		// Only one event comes, so a client that misses it waits for good.
		for moment := 1; moment <= 8; moment++ {
			f.setTable(Reader{Name: "desk 00 00"}, door)
			steps, fired := 0, false
			f.atEachStep(func() {
				steps++
				if steps >= moment && !fired {
					fired = true
					f.event()
				}
			})
			need.NoError(t, watch(t, f.service, func(readers []Reader) bool {
				f.atEachStep(nil)
				if !fired {
					fired = true
					f.event()
				}
				return readers[0].Events == 0
			}))
		}
	})
}

func manyReaders(count int) (readers []Reader) {
	for i := range count {
		readers = append(readers, Reader{Name: fmt.Sprint("reader ", i)})
	}
	return readers
}

func TestTheTableMayGrowAtAnyMoment(t *testing.T) {
	f := newFake(t, newest, manyReaders(2)...)
	f.atEachStep(func() { f.setTable(manyReaders(min(len(f.table())+2, 40))...) })
	need.NoError(t, watch(t, f.service, func(readers []Reader) bool {
		if !slices.Equal(readers, manyReaders(len(readers))) {
			t.Fatalf("got %+v", readers)
		}
		f.signal()
		return len(readers) < 40
	}))
}

func TestTheTableHasALimit(t *testing.T) {
	f := newFake(t, newest, manyReaders(maxSlots)...)
	if got, err := list(t, f.service); err != nil || len(got) != maxSlots {
		t.Errorf("got %d readers, %v", len(got), err)
	}
	f.setTable(manyReaders(maxSlots + 1)...)
	if _, err := list(t, f.service); !errors.Is(err, errTooManySlots) {
		t.Errorf("got %v", err)
	}
}

func TestTapsCauseNoMismatch(t *testing.T) {
	eachRelease(t, func(t *testing.T, f *fake) {
		for range 3 {
			need.Must(list(t, f.service))
			need.NoError(t, need.Must(f.service.Connect(t.Context(), door.Name)).Close())
		}
		// Only the first offer can be wrong.
		want := int32(1)
		if f.release.Load().minor == 6 {
			want = 0
		}
		if got := f.mismatches.Load(); got != want {
			t.Errorf("pcscd logs %d mismatches, want %d", got, want)
		}
	})
}

func TestPcscdMayBeReplacedByAnyRelease(t *testing.T) {
	f := newFake(t, newest, door)
	for _, before := range releases {
		for _, after := range releases {
			for _, r := range []release{before, after} {
				f.release.Store(&r)
				if got, err := list(t, f.service); err != nil || !slices.Equal(got, []Reader{door}) {
					t.Errorf("%s, then %s: got %v, %v", before.name, after.name, got, err)
				}
			}
			if got := f.agreed.Load(); got != after.minor {
				t.Errorf("%s, then %s: the client speaks 4.%d", before.name, after.name, got)
			}
		}
	}
}

func TestOtherProtocols(t *testing.T) {
	for want, r := range map[string]release{
		"speaks protocol 4.3": {minor: 3, least: 3, most: 3},
		"speaks protocol 4.9": {minor: 9, least: 7, most: 9},
		"<nil>":               {minor: 7, least: 4, most: 7},
	} {
		if _, err := list(t, newFake(t, r, door).service); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("4.%d: got %v, want %s", r.minor, err, want)
		}
	}
}

func TestT0GetsNoLeAfterData(t *testing.T) {
	card := need.Must(newFake(t, newest).service.Connect(t.Context(), door.Name))
	defer card.Close()
	for command, want := range map[string]string{
		"00a4040001aa00": "00a4040001aa", "00a4040002aa00": "00a4040002aa00", "00c2000000": "00c2000000",
	} {
		if got := need.Must(card.Transmit(t.Context(), need.Hex(command))); !bytes.Equal(got, need.Hex(want)) {
			t.Errorf("%s went out as %x", command, got)
		}
	}
	if _, err := card.Transmit(t.Context(), make([]byte, maxResponse+1)); err == nil {
		t.Error("a response over the limit was taken")
	}
}

func TestADroppedConnectionIsNamed(t *testing.T) {
	f := newFake(t, newest, door)
	card := need.Must(f.service.Connect(t.Context(), door.Name))
	defer card.Close()
	f.dropClients()
	if _, err := card.Transmit(t.Context(), need.Hex("00c2000000")); !errors.Is(err, ErrDropped) {
		t.Errorf("got %v", err)
	}
}

func TestAChildProcessInheritsNoConnection(t *testing.T) {
	descriptors := func() string {
		return string(need.Must(exec.CommandContext(t.Context(), "ls", "-l", "/proc/self/fd").Output()))
	}
	sockets := strings.Count(descriptors(), "socket:")
	f := newFake(t, newest, door)
	card := need.Must(f.service.Connect(t.Context(), door.Name))
	defer card.Close()
	need.NoError(t, watch(t, f.service, func([]Reader) bool {
		got := descriptors()
		if !strings.Contains(got, os.DevNull) || strings.Count(got, "socket:") != sockets {
			t.Errorf("a child has these descriptors:\n%s", got)
		}
		return false
	}))
}

func TestAReaderIsLeftOutUntilPcscdHasLookedAtIt(t *testing.T) {
	entry := entryOf(door)
	clear(entry[132:136])
	if got, err := readTable(bytes.NewReader(append(entry, versionAnswer...))); len(got) > 0 || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestTablesAreRead(t *testing.T) {
	reader := rapid.Custom(func(t *rapid.T) Reader {
		return Reader{
			Name:   rapid.StringMatching("[ -~]{1,127}").Draw(t, "name"),
			Events: rapid.Uint32().Draw(t, "events"),
			Card:   rapid.Bool().Draw(t, "card"),
			Broken: rapid.Bool().Draw(t, "broken"),
		}
	})
	seeded.Check(t, func(t *rapid.T) {
		slots := rapid.SliceOfN(rapid.OneOf(reader, rapid.Just(Reader{})), 0, 40).Draw(t, "slots")
		stream := streamOf(slots)
		want := slices.DeleteFunc(slots, func(r Reader) bool { return r.Name == "" })
		if got, err := readTable(bytes.NewReader(stream)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %v, %v", got, err)
		}
		cut := rapid.IntRange(0, len(stream)-1).Draw(t, "cut")
		if _, err := readTable(bytes.NewReader(stream[:cut])); err == nil {
			t.Fatalf("a table that ends after %d bytes was taken", cut)
		}
	})
}

func FuzzTable(f *testing.F) {
	f.Add(streamOf([]Reader{door, {}}))
	f.Fuzz(func(t *testing.T, stream []byte) {
		got, err := readTable(bytes.NewReader(stream))
		if err != nil {
			return
		}
		if again, err := readTable(bytes.NewReader(streamOf(got))); err != nil || !slices.Equal(got, again) {
			t.Fatalf("%v does not survive encoding", got)
		}
	})
}
