//go:build !linux

package stream

import "go.bug.st/serial"

// Ports lists the serial ports of this machine, and opens none.
func Ports() ([]string, error) { return serial.GetPortsList() }
