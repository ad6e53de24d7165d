package sim

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"github.com/gofrs/flock"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/transforms"
)

// A File is a tag file in use. It keeps the changing memory of its tags.
//
// A portal still knows a tag that is one exchange behind. So the file is written
// only before a tag's second exchange since the last write, and at the end, and
// a crash loses no tag.
type File struct {
	path, name string
	tags       []Tag
	fileLock   *flock.Flock // keeps other programs out; nil if no tag has a changing memory

	mu      sync.Mutex     // guards unsaved, and the writing of the file
	unsaved map[int][]byte // each changed tag's memory, by its index
}

// Open reads a tag file. The caller must close it.
func Open(path string) (*File, error) {
	f := &File{path: path, name: "sim:" + filepath.Base(path), unsaved: map[int][]byte{}}
	if err := f.read(); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(f.tags, func(t Tag) bool { return memoryOf(t) != nil }) {
		return f, nil
	}
	if err := f.lockAndReread(); err != nil {
		return nil, fmt.Errorf("%s: its tags change, and must be written back: %w", path, err)
	}
	return f, nil
}

func (f *File) read() error {
	input, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer input.Close()
	var rows Rows
	for row, err := range taglist.Read(input) {
		if err == nil {
			err = rows.Write(row)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", f.path, err)
		}
	}
	if f.tags, err = rows.Tags(); err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	if len(f.tags) == 0 {
		return fmt.Errorf("%s holds no tag", f.path)
	}
	return nil
}

// lockAndReread locks the file, since two copies of a tag would lock each other out. It
// then makes sure, before any tag changes, that the file can be written.
func (f *File) lockAndReread() (err error) {
	if f.path, err = filepath.EvalSymlinks(f.path); err != nil {
		return err
	}
	f.fileLock = flock.New(f.path + ".lock")
	locked, err := f.fileLock.TryLock()
	if err != nil || !locked {
		return errors.Join(err, errors.New("another program is using the file, or its folder is read-only"))
	}
	// The last holder of the lock may have written since the first reading. The
	// tags of that reading go first, so that the two sets are not held together.
	f.tags = nil
	runtime.GC()
	err = f.read()
	if err == nil {
		err = taglist.SetMemory(f.path, nil)
	}
	if err != nil {
		return errors.Join(err, f.fileLock.Unlock())
	}
	return nil
}

func memoryOf(t Tag) []byte {
	if stateful, ok := t.Link.(transforms.Stateful); ok {
		return stateful.Memory()
	}
	return nil
}

// Name returns the name that verdicts give to the file's reader.
func (f *File) Name() string { return f.name }

// Len is the number of tags.
func (f *File) Len() int { return len(f.tags) }

// Use lends out tag i for one exchange. Different tags can be used at once.
func (f *File) Use(i int, use func(reader.Tag) error) error {
	tag := f.tags[i]
	tag.Reader = f.name
	before := memoryOf(tag)
	if before == nil {
		return use(tag.Tag)
	}
	if err := f.saveIf(func() bool { return f.unsaved[i] != nil }); err != nil {
		return err
	}
	defer func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		if after := memoryOf(tag); !bytes.Equal(after, before) {
			f.unsaved[i] = after
		}
	}()
	return use(tag.Tag)
}

// saveIf writes the changed tags to the file if needed, which it calls with mu held,
// says so.
func (f *File) saveIf(needed func() bool) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !needed() {
		return nil
	}
	byLine := map[int64]taglist.Row{}
	for i, memory := range f.unsaved {
		for _, row := range f.tags[i].Rows {
			byLine[row.Line] = taglist.Row{EPC: row.EPC, Memory: memory}
		}
	}
	if err := taglist.SetMemory(f.path, byLine); err != nil {
		return fmt.Errorf("save the tags in %s: %w", f.path, err)
	}
	clear(f.unsaved)
	return nil
}

// Close saves the tags.
func (f *File) Close() error {
	if f.fileLock == nil {
		return nil
	}
	return errors.Join(f.saveIf(func() bool { return len(f.unsaved) > 0 }), f.fileLock.Unlock())
}
