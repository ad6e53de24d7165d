package alarm

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/taglist/durable"
)

// savePause follows a failure to write the file.
const savePause = 5 * time.Second

// KeepIn fills a new queue from a file, and writes the queue there after each change, until stop. Nobody
// waits for the disk. It fails only for a wrong path: a bad file or disk must not keep a door from working.
func (q *Queue) KeepIn(path string) (stop func(), err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a plain file: name a file, which need not exist yet")
	}
	fileLock := flock.New(path + ".lock")
	switch locked, err := fileLock.TryLock(); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.New("its folder does not exist: create that first")
	case err != nil:
		q.log.Error("the alarm file cannot be used, so a restart loses the alarms that no portal has taken",
			zap.Error(err))
		return func() {}, nil
	case !locked:
		return nil, errors.New("another gateway is using it: give each a file of its own")
	}
	q.load(path)
	var writer sync.WaitGroup
	stopping := make(chan struct{})
	writer.Go(func() { q.keepSaving(path, stopping) })
	return func() {
		close(stopping)
		writer.Wait()
		_ = fileLock.Unlock() // as the end of the process would
	}, nil
}

// load reads the file, or sets it aside.
func (q *Queue) load(path string) {
	changes, err := read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		aside := fmt.Sprintf("%s.damaged-%d", path, time.Now().UnixMilli())
		err = errors.Join(err, os.Rename(path, aside))
		q.log.Warn("the alarm file cannot be read, so it is set aside, and its alarms reach no portal",
			zap.String("file", aside), zap.Error(err))
	case len(changes) > 0:
		q.log.Info("the alarm file has changes that no portal has taken yet", zap.Int("changes", len(changes)))
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.changes = changes
}

func read(path string) ([]change, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	return decode(text, time.Now())
}

// keepSaving writes the file whenever it is out of date, and a last time once stopping is closed.
func (q *Queue) keepSaving(path string, stopping <-chan struct{}) {
	var retry <-chan time.Time // nil unless the last write has failed
	for last := false; !last; {
		select {
		case <-q.unsaved:
		case <-retry:
		case <-stopping:
			if retry == nil && len(q.unsaved) == 0 {
				return
			}
			last = true
		}
		err := write(path, q.all())
		switch {
		case err != nil && retry == nil:
			q.log.Error("the alarm file cannot be written, so a restart may lose alarms", zap.Error(err))
		case err == nil && retry != nil:
			q.log.Info("the alarm file can be written again")
		}
		retry = nil
		if err != nil {
			retry = time.After(savePause)
		}
	}
}

func write(path string, changes []change) error {
	text, err := encode(changes, time.Now())
	if err != nil {
		return err
	}
	return durable.WriteFile(path, text)
}
