// Package osdp is the controller of wall readers, and of the strikes, contacts and buttons of their doors.
// Package wire below it is the codec, and package emulator plays the devices.
//
// Each --reader is a driver, and those with the same port share a line. One goroutine owns the line and all
// its devices. It sends one frame at a time, to the device with the best claim (turn.go). A device has a link
// that keeps its Secure Channel and repeats lost frames, and a queue of commands. If it reads cards it has a
// slot, which presents each card in a goroutine of its own. Other goroutines reach the line through its post.
package osdp

import (
	"fmt"
	"os"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

const prefix = "osdp"

// Kind describes this driver to the command line. The readers that one Kind opens can share lines.
func Kind() reader.Kind {
	return reader.Kind{
		Specs: []reader.Syntax{{Prefix: prefix, Usage: "osdp:DEVICE|HOST:PORT,address=N,keys=FILE[,OPTION=VALUE]..."}},
		Open:  lines{}.open,

		Places:    []reader.Syntax{{Prefix: prefix, Usage: "osdp:LINK|HOST:PORT[,OPTION]... for a door"}},
		OpenStage: openStage,
	}
}

// lines holds the lines that readers have named so far.
type lines map[place]*line

func (ls lines) open(spec string, once bool) (reader.Opened, error) {
	s, err := parseSettings(spec)
	if err != nil {
		return reader.Opened{}, reader.UsageError{Err: err}
	}
	l, err := ls.find(s.place)
	if err != nil {
		return reader.Opened{}, reader.UsageError{Err: err}
	}
	d, err := l.addReader(s, once)
	if err != nil {
		return reader.Opened{}, reader.UsageError{Err: err}
	}
	if s.keysFile != "" {
		if l.keys, err = readKeys(s.keysFile); err != nil {
			return reader.Opened{}, fmt.Errorf("%s: keys: %w", d.device.name, err)
		}
	}
	return reader.Opened{Driver: d, Reader: d.device.name, Close: l.close}, nil
}

func (ls lines) find(p place) (*line, error) {
	if l := ls[p]; l != nil {
		return l, nil
	}
	for other := range ls {
		if sameFile(string(p), string(other)) {
			return nil, fmt.Errorf("%s is the same port as %s: spell it one way for all its readers", p, other)
		}
	}
	ls[p] = newLine(p)
	return ls[p], nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
