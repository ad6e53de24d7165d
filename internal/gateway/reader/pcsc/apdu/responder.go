package apdu

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"slices"
)

// An Applet answers whole commands. An error that is no Status becomes Failed.
type Applet func(context.Context, Command) ([]byte, error)

// A Responder is a card in software. It joins chained commands, and hands out long
// answers in parts.
type Responder struct {
	Applet Applet

	chained, unsent []byte
}

// Respond returns the response to any bytes.
func (r *Responder) Respond(ctx context.Context, command []byte) []byte {
	data, status := r.respond(ctx, command)
	return binary.BigEndian.AppendUint16(slices.Clone(data), uint16(status))
}

func (r *Responder) respond(ctx context.Context, command []byte) ([]byte, Status) {
	chained, answer := r.chained, r.unsent
	r.chained, r.unsent = nil, nil
	class, c, err := parse(command)
	c.Data = append(chained, c.Data...)
	switch {
	case err != nil || len(c.Data) > MaxSize:
		return nil, WrongLength
	case class == chaining:
		r.chained = c.Data
		return nil, success
	case class != 0:
		return nil, NoClass
	case c.Ins != getResponse:
		if answer, err = r.Applet(ctx, c); err != nil {
			status, _ := errors.AsType[Status](err)
			return nil, cmp.Or(status, Failed)
		}
	case answer == nil:
		return nil, NotAllowed
	}
	size := cmp.Or(c.Le, MaxLe)
	if len(answer) <= size {
		return answer, success
	}
	r.unsent = answer[size:]
	return answer[:size], more | Status(byte(min(len(r.unsent), MaxLe)))
}
