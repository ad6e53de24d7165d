package ecdsaecdh

import (
	"context"
	"encoding/binary"
	"errors"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/air"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

// A radio cuts the portal's messages into frames, and joins the tag's. It reads none
// of them.
type radio struct {
	tag    transforms.Link
	handle uint16
}

func newRadio(tag transforms.Link, _ transforms.DoorID) (transforms.Link, error) {
	r := &radio{tag: tag}
	return &wrap.Link{
		Suite:   suite,
		Begin:   r.reset,
		Message: r.communicate,
		Challenge: func(ctx context.Context, _, message1 []byte) (_, ft []byte, err error) {
			// An earlier attempt may have left the tag past Authenticate.
			if _, err := r.reset(ctx); err != nil {
				return nil, nil, err
			}
			ft, err = r.authenticate(ctx, message1)
			return nil, ft, err
		},
		Reply: func(ctx context.Context, message2 []byte) ([]byte, error) {
			if message2 == nil {
				return nil, nil
			}
			return r.authenticate(ctx, message2)
		},
	}, nil
}

// reset powers the tag up. It returns the number of the tag's curve, which is the
// suite's value.
func (r *radio) reset(ctx context.Context) ([]byte, error) {
	greeting, err := r.tag.Transceive(ctx, nil)
	if err != nil || len(greeting) != 3 {
		return nil, errors.Join(err, air.ErrFrame)
	}
	r.handle = binary.BigEndian.Uint16(greeting)
	return greeting[2:], nil
}

func (r *radio) ask(ctx context.Context, f air.Frame) (air.Frame, error) {
	f.Handle = r.handle
	wire, err := r.tag.Transceive(ctx, f.AsCommand())
	if err != nil {
		return f, err
	}
	reply, err := air.ParseReply(wire, f.Command)
	if err == nil && reply.Handle != r.handle {
		err = air.ErrFrame
	}
	return reply, err
}

// authenticate returns the tag's response to a message, or its error code.
func (r *radio) authenticate(ctx context.Context, message []byte) ([]byte, error) {
	if len(message) < 2 {
		return nil, errors.New("the portal's message is empty")
	}
	// Both messages are whole bytes and stepBits, and then padding.
	fragments := air.Split(bitio.String{Bytes: message, Len: 8*(len(message)-1) + stepBits})
	var response air.Assembly
	for {
		f := air.Frame{Command: air.Authenticate}
		if len(fragments) > 0 {
			f.Message = fragments[0]
			fragments = fragments[1:]
		}
		reply, err := r.ask(ctx, f)
		switch {
		case err != nil:
			return nil, err
		case reply.Error != nil:
			return reply.Error[:], nil
		case len(fragments) > 0:
			continue
		}
		whole, err := response.Add(reply.Message)
		if err != nil {
			return nil, err
		}
		if whole != nil {
			return whole.Bytes, nil
		}
	}
}

// communicate carries a frame of the secure channel to the tag, and returns the answer.
func (r *radio) communicate(ctx context.Context, frame []byte) ([]byte, error) {
	end := len(frame) - air.MACSize
	if end < 1 {
		return nil, air.ErrFrame
	}
	command := air.Command(frame[0])
	if command != air.AuthComm && command != air.SecureComm {
		return nil, air.ErrFrame
	}
	reply, err := r.ask(ctx, air.Frame{Command: command, Message: bitio.Of(frame[1:end]), MAC: frame[end:]})
	if err == nil && reply.Error != nil {
		return reply.Error[:], nil
	}
	return append(reply.Message.Bytes, reply.MAC...), err
}
