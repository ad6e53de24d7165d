//go:build !linux

package udp

import "net"

// Only Linux has trains.

const trainControlSize = 0

func enableTrains(*net.UDPConn) (sends, receives bool) { return false, false }

func appendTrainControl(control []byte, _ int) []byte { return control }

func datagramSize([]byte) int { return 0 }

func refusesTrains(error) bool { return false }
