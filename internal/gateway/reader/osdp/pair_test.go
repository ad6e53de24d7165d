package osdp

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// pair pairs the device at an address, and returns what it has printed.
func (r *rig) pair(ctx context.Context, path string, address byte, p Pairing) (string, error) {
	var out strings.Builder
	p.Spec, p.Out = fmt.Sprintf("osdp:cable,address=%d,keys=%s", address, path), &out
	prepared := need.Must(p.prepare())
	prepared.openPort = r.connect
	err := prepared.run(ctx)
	return out.String(), err
}

func (r *rig) mustPair(path string, address byte, p Pairing, words ...string) {
	r.t.Helper()
	out, err := r.pair(r.t.Context(), path, address, p)
	need.NoError(r.t, err)
	for _, w := range words {
		if !strings.Contains(out, w) {
			r.t.Errorf("%q is not in:\n%s", w, out)
		}
	}
}

func (r *rig) wantKeysFile(path, before string, d *emulator.Device) {
	r.t.Helper()
	key, _ := d.Key()
	address, _ := d.Settings()
	want := before + newKeyLine(address, key, false).text + "\n"
	if got := string(need.Must(os.ReadFile(path))); got != want {
		r.t.Fatalf("the keys file has\n%swant\n%s", got, want)
	}
}

func keysPath(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "line.keys")
	if text != "" {
		need.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return path
}

func TestPairing(t *testing.T) {
	inBubble(t, func(r *rig) {
		others := "# the lobby\n" + newKeyLine(7, keyOf(7), false).text + "  # inside\n"
		path := keysPath(r.t, others)
		d := r.cable.Add(emulator.Config{Reader: true, Inputs: 2})
		moved := Pairing{NewAddress: new(3), NewBaud: new(115200)}
		r.mustPair(path, 0, moved,
			"sees the device's new key", "Transparent mode: yes. Inputs: 2.", "address=3,baud=115200")
		r.wantKeysFile(path, others, d)
		if address, baud := d.Settings(); address != 3 || baud != 115200 {
			r.t.Errorf("the device has address %d and %d baud", address, baud)
		}
		if mode := need.Must(os.Stat(path)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
			r.t.Errorf("the keys file has mode %v", mode)
		}

		first, _ := d.Key()
		r.mustPair(path, 0, moved, "paired already")
		r.mustPair(path, 3, Pairing{NewAddress: new(4)}, "paired already")
		r.wantKeysFile(path, others, d)
		r.mustPair(path, 4, Pairing{Rekey: true})
		r.wantKeysFile(path, others, d)
		if second, _ := d.Key(); second == first || len(commandsOf(d, wire.CmdSetKey)) != 2 {
			r.t.Errorf("the device has had %d keys", len(commandsOf(d, wire.CmdSetKey)))
		}
	})
}

func TestPairingCanBeBrokenOffAtAnyFrame(t *testing.T) {
	for name, key := range map[string]wire.Key{"new": {}, "paired": keyOf(0)} {
		for frames, done := 0, false; !done; frames++ {
			inBubble(t, func(r *rig) {
				path := keysPath(r.t, "")
				if name == "paired" {
					path = keysPath(r.t, newKeyLine(0, key, false).text)
				}
				d := r.cable.Add(emulator.Config{Key: key})
				ctx, interrupt := context.WithCancel(r.t.Context())
				defer interrupt()
				left := frames
				r.cable.Lose(func(wire.Frame) bool {
					if left--; left < 0 {
						interrupt()
					}
					return left < 0
				})
				p := Pairing{NewAddress: new(3), Rekey: true}
				_, err := r.pair(ctx, path, 0, p)
				done = err == nil
				ring, _ := readKeys(path)
				if now, paired := d.Key(); paired && !slices.Contains(append(ring.of(0), ring.of(3)...), now) {
					r.t.Fatalf("after %d frames, the file lacks the key of the %s device", frames, name)
				}
				r.cable.Lose(nil)
				r.mustPair(path, 0, p)
				if now, _ := d.Key(); !slices.Equal(need.Must(readKeys(path)).of(3), []wire.Key{now}) {
					r.t.Fatalf("after %d frames and a second run, the %s device has not one key", frames, name)
				}
			})
		}
	}
}

func TestPairingKeepsAnotherDevicesKey(t *testing.T) {
	inBubble(t, func(r *rig) {
		other := newKeyLine(0, keyOf(0), false).text + "\n"
		path := keysPath(r.t, other)
		d := r.cable.Add(emulator.Config{Quirks: []emulator.Quirk{emulator.KeepsInstallKey}})
		_, err := r.pair(r.t.Context(), path, 0, Pairing{})
		wantError(r.t, err, "--replace")
		if _, paired := d.Key(); paired {
			r.t.Error("the device has got a key")
		}
		r.mustPair(path, 0, Pairing{Replace: true}, "still takes the install key")
		r.wantKeysFile(path, "# replaced: "+other, d)
	})
}

func TestPairingSaysWhyItFails(t *testing.T) {
	inBubble(t, func(r *rig) {
		path := keysPath(r.t, "")
		r.cable.Add(emulator.Config{Address: 1, Key: keyOf(1)})
		r.cable.Add(emulator.Config{Address: 2}).SetBusy(true)
		d := r.cable.Add(emulator.Config{Address: 3})
		for address, words := range []string{"nothing answers at address 0 and 9600 baud", "install mode", "busy"} {
			_, err := r.pair(r.t.Context(), path, byte(address), Pairing{})
			wantError(r.t, err, words)
		}
		_, err := r.pair(r.t.Context(), filepath.Join(path, "no", "folder"), 3, Pairing{})
		wantError(r.t, err, "cannot be written")
		defer need.Must(lockKeys(path)).lock.Close()
		_, err = r.pair(r.t.Context(), path, 3, Pairing{})
		wantError(r.t, err, "another pairing")
		if _, paired := d.Key(); paired {
			r.t.Error("the device has got a key")
		}
	})
	for words, p := range map[string]Pairing{
		"no other reader": {Spec: "pcsc"},
		"needs keys=FILE": {Spec: "osdp:cable"},
		"--set-address":   {Spec: "osdp:cable,keys=k", NewAddress: new(127)},
		"--set-baud":      {Spec: "osdp:cable,keys=k", NewBaud: new(1234)},
	} {
		usage, _ := errors.AsType[reader.UsageError](p.Run(t.Context()))
		wantError(t, usage.Err, words)
	}
}
