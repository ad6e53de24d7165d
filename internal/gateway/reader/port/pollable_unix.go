//go:build unix

package port

import (
	"os"

	"golang.org/x/sys/unix"
)

// pollable replaces f by a file whose Close ends a Read. The pty package leaves
// its files blocking, and a terminal is not hung up while a read holds it.
func pollable(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return f, err
	}
	_ = f.Close()
	err = unix.SetNonblock(fd, true)
	return os.NewFile(uintptr(fd), f.Name()), err
}
