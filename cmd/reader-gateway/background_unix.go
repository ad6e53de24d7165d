//go:build unix

package main

import (
	"os/signal"
	"syscall"
)

// allowBackground lets a command that reads stdin run in a shell's background. The read then
// fails, where it would otherwise stop the whole process.
func allowBackground() { signal.Ignore(syscall.SIGTTIN) }
