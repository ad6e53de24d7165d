package pcscd

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// A Reader is the state of one slot.
type Reader struct {
	Name string
	// Events counts arrivals and departures of cards, modulo 65,536, so it tells a
	// card that has stayed from one that has come back.
	Events uint32
	// Epoch changes when a new pcscd, which counts anew, makes the socket again. It
	// stays the same where systemd keeps the socket.
	Epoch int64
	Card  bool
	// Broken says that pcscd cannot talk to the reader.
	Broken bool
}

// A table has a READER_STATE for each slot, with an empty name if it is unused:
//
//	name (128) | events (4) | state (4) | sharing (4) | ATR (36) | ATR size (4) | protocol (4)
const (
	entrySize = 184
	nameSize  = 128

	stateUnknown = 0x01
	statePresent = 0x04

	// fixedSlots is the size of every table before protocol 4.6.
	fixedSlots = 16
	// maxSlots is our own limit, since protocol 4.6 has none.
	maxSlots = 256
)

var errTooManySlots = fmt.Errorf("pcscd has over %d reader slots: unplug some readers, and restart it", maxSlots)

// parseTable returns the readers in whole entries. It leaves out a new reader
// that has no state yet, which would otherwise seem to have no card.
func parseTable(table []byte) (readers []Reader) {
	for entry := range slices.Chunk(table, entrySize) {
		name, _, _ := bytes.Cut(entry[:nameSize-1], []byte{0})
		state := binary.NativeEndian.Uint32(entry[nameSize+4:])
		if len(name) == 0 || state == 0 {
			continue
		}
		readers = append(readers, Reader{
			Name:   string(name),
			Events: binary.NativeEndian.Uint32(entry[nameSize:]),
			Card:   state&statePresent != 0,
			Broken: state&stateUnknown != 0,
		})
	}
	return readers
}

// readTable reads entries up to the answer to a mark.
func readTable(r io.Reader) ([]Reader, error) {
	var table []byte
	for range maxSlots + 1 {
		var entry [entrySize]byte
		if _, err := io.ReadFull(r, entry[:versionSize]); err != nil {
			return nil, err
		}
		if isMark(entry[:]) {
			return parseTable(table), nil
		}
		if _, err := io.ReadFull(r, entry[versionSize:]); err != nil {
			return nil, err
		}
		table = append(table, entry[:]...)
	}
	return nil, errTooManySlots
}
