//go:build linux

package main

import (
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxChunk = 64 << 10
	// maxInFlight is how many chunks a line holds before it makes the sender wait.
	maxInFlight = 1024
)

// A line is one direction of a connection. Like a long cable, it keeps taking bytes while
// earlier ones are on their way, and delivers each a fixed time after it came.
type line struct {
	delay time.Duration
	// The timer is the kernel's. An idle Go program waits for its own timers in whole
	// milliseconds, which could double a delay of one.
	timer   *os.File
	timerFD int
}

// A chunk is what one read returned. The last one of a line is the sender's close, and has no data.
type chunk struct {
	data []byte
	due  time.Time
}

// A receiver can be told that nothing more will come, and still answer.
type receiver interface {
	io.Writer
	CloseWrite() error
}

func newLine(delay time.Duration) (*line, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	return &line{delay: delay, timer: os.NewFile(uintptr(fd), "timer"), timerFD: fd}, nil
}

func (l *line) close() { _ = l.timer.Close() }

// carry returns once the sender has finished, and all that it sent is delivered or lost.
func (l *line) carry(from io.Reader, to receiver) {
	inFlight := make(chan chunk, maxInFlight)
	go l.take(from, inFlight)
	_ = l.deliver(inFlight, to) // it fails when the receiver has gone, which the other line passes on
	_ = to.CloseWrite()
	for range inFlight {
		// What is still sent is lost.
	}
}

func (l *line) take(from io.Reader, inFlight chan<- chunk) {
	defer close(inFlight)
	buffer := make([]byte, maxChunk)
	for {
		n, err := from.Read(buffer)
		inFlight <- chunk{slices.Clone(buffer[:n]), time.Now().Add(l.delay)}
		if err != nil {
			return
		}
	}
}

func (l *line) deliver(inFlight <-chan chunk, to io.Writer) error {
	for c := range inFlight {
		if err := l.sleepUntil(c.due); err != nil {
			return err
		}
		if _, err := to.Write(c.data); err != nil {
			return err
		}
	}
	return nil
}

func (l *line) sleepUntil(due time.Time) error {
	left := time.Until(due)
	if left <= 0 {
		return nil
	}
	once := unix.ItimerSpec{Value: unix.NsecToTimespec(left.Nanoseconds())}
	if err := unix.TimerfdSettime(l.timerFD, 0, &once, nil); err != nil {
		return err
	}
	var expirations [8]byte
	_, err := l.timer.Read(expirations[:])
	return err
}
