package osdp

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	maxKeysFile = 1 << 20
	// maxUnproved is how many keys one address can have from pairings that broke off.
	maxUnproved   = 8
	unprovedWord  = "unproved"
	byteOrderMark = "\uFEFF"
)

// A keyring is a keys file, line by line.
type keyring []keyLine

// A keyLine is "ADDRESS KEY [unproved] [# comment]", or has no key.
type keyLine struct {
	text    string
	hasKey  bool
	address byte
	key     wire.Key
	// unproved marks a key that its device may not have taken.
	unproved bool
}

func newKeyLine(address byte, key wire.Key, unproved bool) keyLine {
	text := fmt.Sprintf("%d %X", address, key[:])
	if unproved {
		text += " " + unprovedWord
	}
	return keyLine{text: text, hasKey: true, address: address, key: key, unproved: unproved}
}

func readKeys(path string) (keyring, error) {
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%w: 'reader-gateway pair' writes it", err)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxKeysFile+1))
	if err != nil {
		return nil, err
	}
	ring, err := parseKeys(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return ring, nil
}

// parseKeys never quotes the text in an error, since any of it may be a key.
func parseKeys(text string) (ring keyring, err error) {
	if len(text) > maxKeysFile {
		return nil, fmt.Errorf("it is longer than %d bytes, so it is no keys file", maxKeysFile)
	}
	var proved, unproved [wire.MaxAddress + 1]int
	for text := range strings.Lines(strings.TrimLeft(text, byteOrderMark)) {
		line, err := parseKeyLine(strings.TrimRight(text, "\r\n"))
		switch {
		case line.unproved:
			unproved[line.address]++
		case line.hasKey:
			proved[line.address]++
		}
		switch {
		case proved[line.address] > 1:
			err = fmt.Errorf("address %d has a key already: each line of devices needs a file of its own", line.address)
		case unproved[line.address] > maxUnproved:
			err = fmt.Errorf("address %d has more than %d unproved keys: delete those that no device has",
				line.address, maxUnproved)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", len(ring)+1, err)
		}
		ring = append(ring, line)
	}
	return ring, nil
}

func parseKeyLine(text string) (keyLine, error) {
	content, _, _ := strings.Cut(text, "#")
	fields := strings.Fields(content)
	if len(fields) == 0 {
		return keyLine{text: text}, nil
	}
	unproved := len(fields) == 3 && fields[2] == unprovedWord
	if len(fields) != 2 && !unproved {
		return keyLine{}, errors.New("it is not an address and a key, as 'reader-gateway pair' writes them")
	}
	address, err := strconv.ParseUint(fields[0], 10, 8)
	if err != nil || address > wire.MaxAddress {
		return keyLine{}, fmt.Errorf("the address is a number from 0 to %d", wire.MaxAddress)
	}
	key, err := hex.DecodeString(fields[1])
	switch {
	case err != nil || len(key) != len(wire.Key{}):
		return keyLine{}, errors.New("the key is 32 hexadecimal digits")
	case wire.Key(key).IsInstallKey():
		return keyLine{}, errors.New("this is the install key, which everybody knows: " +
			"delete the line, and pair the device with 'reader-gateway pair'")
	}
	return keyLine{text: text, hasKey: true, address: byte(address), key: wire.Key(key), unproved: unproved}, nil
}

// of returns the keys that the device at an address may have, the latest first.
func (r keyring) of(address byte) []wire.Key {
	return r.keys(func(line keyLine) bool { return line.address == address })
}

func (r keyring) keys(wanted func(keyLine) bool) (keys []wire.Key) {
	for _, line := range slices.Backward(r) {
		if line.hasKey && wanted(line) {
			keys = append(keys, line.key)
		}
	}
	return keys
}

func (r keyring) text() string {
	var b strings.Builder
	for _, line := range r {
		b.WriteString(line.text + "\n")
	}
	return b.String()
}
