package apdu

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
)

// An Applet answers whole commands. An error that is no Status becomes Failed.
type Applet func(context.Context, Command) ([]byte, error)

// Emulate returns a card in software that runs an applet. The card joins chained
// commands, hands out long answers in parts, and responds to any bytes.
func Emulate(applet Applet) transforms.Transmit {
	r := &responder{applet: applet}
	return func(ctx context.Context, command []byte) ([]byte, error) {
		data, status := r.respond(ctx, command)
		return binary.BigEndian.AppendUint16(slices.Clone(data), uint16(status)), nil
	}
}

// A responder holds what one APDU leaves for the next.
type responder struct {
	applet  Applet
	chained []byte // the data of a command that is not whole yet
	unsent  []byte // the rest of a long answer
}

func (r *responder) respond(ctx context.Context, command []byte) ([]byte, Status) {
	class, c, err := parse(command)
	c.Data = append(r.chained, c.Data...)
	answer := r.unsent
	r.chained = nil
	r.unsent = nil
	switch {
	case err != nil || len(c.Data) > MaxSize:
		return nil, WrongLength
	case class == chaining:
		r.chained = c.Data
		return nil, success
	case class != 0:
		return nil, NoClass
	case c.Ins != getResponse:
		answer, err = r.applet(ctx, c)
		if err != nil {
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
