package taglist

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hip-portal/hip-portal/internal/taglist/durable"
)

// The files of an order.
const (
	OrderKeys         = "keys.csv"
	OrderInstructions = "instructions.txt"
)

// An OrderFolder is being filled with what a supplier needs to program tags.
type OrderFolder struct {
	path string
	keys draft
}

// CreateOrder makes a folder that only its owner can read. It never uses one that exists.
func CreateOrder(path string) (*OrderFolder, error) {
	path = filepath.Clean(path)
	err := os.Mkdir(path, 0o700)
	if errors.Is(err, os.ErrExist) {
		return nil, fmt.Errorf("%s exists, and orders are never overwritten: choose another name", path)
	}
	if err != nil {
		return nil, err
	}
	keys, err := createDraft(filepath.Join(path, OrderKeys))
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	return &OrderFolder{path, keys}, nil
}

// Write adds text to the table of keys.
func (o *OrderFolder) Write(text []byte) (int, error) { return o.keys.Write(text) }

// Finish adds the instructions, and puts the whole folder on disk.
func (o *OrderFolder) Finish(instructions string) error {
	if err := o.keys.finish(); err != nil {
		return err
	}
	file, err := createDraft(filepath.Join(o.path, OrderInstructions))
	if err != nil {
		return err
	}
	if _, err := file.WriteString(instructions); err != nil {
		return errors.Join(err, file.discard())
	}
	return errors.Join(file.finish(), durable.SyncFolder(filepath.Dir(o.path)))
}

// Discard removes the folder, whether it is finished or not.
func (o *OrderFolder) Discard() error {
	_ = o.keys.Close()
	return os.RemoveAll(o.path)
}
