// Package durable writes the small files that a gateway must not lose.
package durable

import (
	"errors"
	"os"
	"path/filepath"
)

// WriteFile replaces a file by one that only its owner can read. A power cut leaves the old file or the new one.
func WriteFile(path string, text []byte) error {
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.tmp")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(text)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // which not every system can
		_ = folder.Close()
	}
	return nil
}
