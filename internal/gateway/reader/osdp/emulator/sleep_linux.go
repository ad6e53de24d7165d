package emulator

import (
	"time"

	"golang.org/x/sys/unix"
)

// sleepExactly asks the kernel itself. Go's timers wait in whole milliseconds on Linux, which is
// the time of twelve bytes at 115,200 baud.
func sleepExactly(d time.Duration) {
	for end := time.Now().Add(d); d > 0; d = time.Until(end) {
		span := unix.NsecToTimespec(d.Nanoseconds())
		_ = unix.Nanosleep(&span, nil) // a signal ends it early
	}
}
