package apdu

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/transforms"
)

// maxParts lets an answer of MaxSize come in parts of 32 bytes.
const maxParts = MaxSize / 32

// Send chains a command if it is long, and collects the whole answer. If the card
// refuses, the error is a Status.
func Send(ctx context.Context, card transforms.Transmit, c Command) ([]byte, error) {
	if len(c.Data) > MaxSize {
		return nil, fmt.Errorf("a command has %d bytes, and the limit is %d", len(c.Data), MaxSize)
	}
	for len(c.Data) > maxLc {
		link := Command{Ins: c.Ins, P1: c.P1, P2: c.P2, Data: c.Data[:maxLc]}
		_, status, err := transmit(ctx, card, link.encode(chaining))
		if err != nil {
			return nil, err
		}
		if status != success {
			return nil, status
		}
		c.Data = c.Data[maxLc:]
	}
	return collect(ctx, card, c)
}

// collect sends a command that fits one APDU, and fetches the parts of its answer.
func collect(ctx context.Context, card transforms.Transmit, c Command) ([]byte, error) {
	var answer []byte
	for range maxParts {
		part, status, err := transmit(ctx, card, c.encode(0))
		if err == nil && status&0xFF00 == wrongLe {
			c.Le = length(byte(status))
			part, status, err = transmit(ctx, card, c.encode(0))
		}
		answer = append(answer, part...)
		switch {
		case err != nil:
			return nil, err
		case len(answer) > MaxSize:
			return nil, fmt.Errorf("the card's answer is over %d bytes", MaxSize)
		case status == success:
			return answer, nil
		case status&0xFF00 != more:
			return nil, status
		}
		c = Command{Ins: getResponse, Le: length(byte(status))}
	}
	return nil, fmt.Errorf("the card's answer has over %d parts", maxParts)
}

func transmit(ctx context.Context, card transforms.Transmit, command []byte) ([]byte, Status, error) {
	response, err := card(ctx, command)
	if err != nil {
		return nil, 0, err
	}
	end := len(response) - 2
	if end < 0 {
		return nil, 0, errors.New("the card's answer broke off: hold it on the reader for longer")
	}
	return response[:end], Status(binary.BigEndian.Uint16(response[end:])), nil
}
