package port

import (
	"cmp"
	"errors"
	"os"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// A Terminal is the device's end of an emulated serial port.
type Terminal struct {
	// Path is the port that a driver opens.
	Path string

	master *os.File
	device *os.File // which is held open, to keep master usable between drivers
	link   string
}

// NewTerminal makes a pseudo-terminal. If link is not empty, it becomes a symbolic link to the
// terminal, whose own name changes from run to run.
func NewTerminal(link string) (*Terminal, error) {
	master, device, err := pty.Open()
	if err != nil {
		return nil, err
	}
	t := &Terminal{Path: cmp.Or(link, device.Name()), master: master, device: device}
	_, err = term.MakeRaw(int(device.Fd()))
	if err == nil {
		t.master, err = pollable(master)
	}
	if err == nil && link != "" {
		err = os.Symlink(device.Name(), link)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	t.link = link
	return t, nil
}

func (t *Terminal) Read(b []byte) (int, error)  { return t.master.Read(b) }
func (t *Terminal) Write(b []byte) (int, error) { return t.master.Write(b) }

// Close ends a Read, and removes the link. Only the first call does anything.
func (t *Terminal) Close() error {
	_ = t.device.Close()
	if err := t.master.Close(); errors.Is(err, os.ErrClosed) || t.link == "" {
		return nil
	}
	return os.Remove(t.link)
}
