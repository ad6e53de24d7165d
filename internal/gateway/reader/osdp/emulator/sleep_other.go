//go:build !linux

package emulator

import "time"

func sleepExactly(d time.Duration) { time.Sleep(d) }
