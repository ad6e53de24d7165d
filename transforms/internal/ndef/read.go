package ndef

import (
	"context"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/apdu"
)

// The capability container is:
//
//	size (2) | version | most per read (2) | most per write (2) |
//	04 06 | NDEF file (2) | its size (2) | read access | write access
//
// The NDEF file holds the size of the message in two bytes, and the message.
const (
	aid           = "\xD2\x76\x00\x00\x85\x01\x01"
	containerFile = "\xE1\x03"
	containerSize = 15
	fileControl   = 0x04
)

// Select selects the NDEF application. It fails on a card that has none.
func Select(ctx context.Context, card transforms.Transmit) error {
	command := apdu.SelectApplication(aid)
	command.Le = apdu.MaxLe
	_, err := apdu.Send(ctx, card, command)
	return err
}

// ReadURL reads the message afresh, and returns its URL in full.
func ReadURL(ctx context.Context, card transforms.Transmit) ([]byte, error) {
	if err := Select(ctx, card); err != nil {
		return nil, fmt.Errorf("select the NDEF application: %w", err)
	}
	container, err := open(ctx, card, []byte(containerFile), containerSize)
	if err != nil {
		return nil, fmt.Errorf("read the NDEF capability container: %w", err)
	}
	step := min(int(number(container[3:5])), apdu.MaxLe-1)
	if container[7] != fileControl || step == 0 {
		return nil, errors.New("the card's capability container describes no NDEF file: format it as a Type 4 tag")
	}
	head, err := open(ctx, card, container[9:11], 2)
	if err != nil {
		return nil, fmt.Errorf("open the NDEF file, which must be readable without a key: %w", err)
	}
	size := int(number(head))
	if size > maxMessage {
		return nil, fmt.Errorf("the card's NDEF message has %d bytes: write one of at most %d", size, maxMessage)
	}
	message, err := read(ctx, card, len(head), size, step)
	if err != nil {
		return nil, fmt.Errorf("read the NDEF message: %w", err)
	}
	return parseURL(message)
}

// open selects a file and returns its first bytes.
func open(ctx context.Context, card transforms.Transmit, file []byte, size int) ([]byte, error) {
	if _, err := apdu.Send(ctx, card, apdu.Command{Ins: apdu.Select, P2: 0x0C, Data: file}); err != nil {
		return nil, err
	}
	return read(ctx, card, 0, size, size)
}

// read returns size bytes of the selected file, and asks for at most step at a time.
func read(ctx context.Context, card transforms.Transmit, offset, size, step int) ([]byte, error) {
	var data []byte
	for len(data) < size {
		at := offset + len(data)
		command := apdu.Command{Ins: apdu.ReadBinary, P1: byte(at >> 8), P2: byte(at), Le: min(step, size-len(data))}
		part, err := apdu.Send(ctx, card, command)
		if err != nil {
			return nil, err
		}
		if len(part) == 0 {
			return nil, errors.New("the file ends early")
		}
		data = append(data, part...)
	}
	return data[:size], nil
}
