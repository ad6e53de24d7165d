package taglist

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/hip-portal/hip-portal/internal/taglist/durable"
)

// A draft is a file of secrets that only its owner can read. It has another name until it is whole,
// so a program that is killed leaves no half of a list that could be taken for all of it.
type draft struct {
	*os.File
	path string // where an empty file keeps its place
}

// createDraft fails with os.ErrExist if there is a file at this path.
func createDraft(path string) (draft, error) {
	placeholder, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return draft{}, err
	}
	_ = placeholder.Close() // nothing was written
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.part")
	if err != nil {
		return draft{}, errors.Join(err, os.Remove(path))
	}
	return draft{file, path}, nil
}

// finish puts the file on disk, under its name.
func (d draft) finish() error {
	if err := errors.Join(d.Sync(), d.Close()); err != nil {
		return err
	}
	if err := os.Rename(d.Name(), d.path); err != nil {
		return err
	}
	return durable.SyncFolder(filepath.Dir(d.path))
}

// discard removes the file, whether it is finished or not.
func (d draft) discard() error {
	_ = d.Close()
	_ = os.Remove(d.Name()) // which is gone once it is finished
	return os.Remove(d.path)
}
