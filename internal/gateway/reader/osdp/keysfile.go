package osdp

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/taglist/durable"
)

// A keysFile is a keys file that one pairing has to itself.
type keysFile struct {
	keyring
	path string
	lock *flock.Flock
}

// lockKeys reads a keys file, which need not exist yet.
func lockKeys(path string) (*keysFile, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // so that the link is not replaced
	}
	f := &keysFile{path: path, lock: flock.New(path + ".lock")}
	locked, err := f.lock.TryLock()
	switch {
	case err != nil:
		return nil, fmt.Errorf("the keys file cannot be written: %w", err)
	case !locked:
		return nil, fmt.Errorf("another pairing is using %s: wait for it to end", path)
	}
	if f.keyring, err = readKeys(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, errors.Join(err, f.lock.Close())
	}
	return f, nil
}

// propose records a key before a device has it at an address, and keeps every other.
func (f *keysFile) propose(address byte, key wire.Key) error {
	if slices.Contains(f.of(address), key) {
		return nil
	}
	return f.save(append(slices.Clone(f.keyring), newKeyLine(address, key, true)))
}

// confirm makes a proved key the only one of an address. It deletes what the same device had before, at
// this address or its former one. Any other key of the address may be another device's only copy, and
// becomes a comment.
func (f *keysFile) confirm(address byte, key wire.Key, formerAddress byte, formerKey wire.Key) error {
	var ring keyring
	var recorded bool
	for _, line := range f.keyring {
		sameDevice := line.hasKey && (line.key == key || line.key == formerKey)
		switch {
		case line.hasKey && line.address == address && line.key == key && !line.unproved:
			recorded = true
		case sameDevice && (line.address == address || line.address == formerAddress || line.unproved):
			continue
		case line.hasKey && line.address == address:
			line = keyLine{text: "# replaced: " + line.text}
		}
		ring = append(ring, line)
	}
	if !recorded {
		ring = append(ring, newKeyLine(address, key, false))
	}
	return f.save(ring)
}

func (f *keysFile) save(ring keyring) error {
	text := ring.text()
	if text == f.text() {
		return nil
	}
	if _, err := parseKeys(text); err != nil {
		return fmt.Errorf("%s would become unusable: %w", f.path, err)
	}
	if err := durable.WriteFile(f.path, []byte(text)); err != nil {
		return fmt.Errorf("write the keys file: %w", err)
	}
	f.keyring = ring
	return nil
}
