package osdp

import (
	"maps"
	"path/filepath"
	"testing"
)

func TestTheEmulatorWritesAKeysFileOnlyOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "line.keys")
	if none, err := emulatedKeys(path, nil); err != nil || len(none) != 0 {
		t.Fatalf("unpaired devices have %d keys: %v", len(none), err)
	}
	first, err := emulatedKeys(path, []byte{1, 2})
	if err != nil || len(first) != 2 || first[1] == first[2] {
		t.Fatalf("got %d keys: %v", len(first), err)
	}
	if again, err := emulatedKeys(path, []byte{1, 2, 3, 4}); err != nil || !maps.Equal(again, first) {
		t.Errorf("the keys have changed: %v", err)
	}
}
