// Package wrap speaks HIP on behalf of a tag that has a radio protocol of its own.
package wrap

import (
	"context"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Link is the HIP side of a transform's radio half. It implements
// transforms.Link and transforms.Aborter.
type Link struct {
	Suite      hip.Suite
	SuiteValue []byte
	// Begin, if set, asks the tag for SuiteValue.
	Begin func(ctx context.Context) ([]byte, error)
	// Challenge runs the radio protocol for an R1-T, and returns the values of
	// I2-T. It runs again if the gateway changes portal.
	Challenge func(ctx context.Context, r1, offer []byte) (rt, ft []byte, err error)
	// Reply, if set, takes the F-T of an R2-T. It returns that of the next I2-T,
	// or nil at the end.
	Reply func(ctx context.Context, ft []byte) ([]byte, error)
	// Message, if set, takes the F-T of a NOTIFY, and returns that of the answer.
	Message func(ctx context.Context, ft []byte) ([]byte, error)
	// OnAbort, if set, tells the tag that the exchange has failed.
	OnAbort func(ctx context.Context)

	hit hip.HIT
}

// Transceive implements transforms.Link.
func (l *Link) Transceive(ctx context.Context, frame []byte) (_ []byte, err error) {
	if frame == nil && l.Begin != nil {
		l.SuiteValue, err = l.Begin(ctx)
		if err != nil {
			return nil, err
		}
	}
	out := hip.Packet{Type: hip.I2T, Sender: l.hit, Suites: hip.Suites{}.Append(l.Suite, l.SuiteValue)}
	if frame == nil {
		l.hit = hip.NewHIT()
		out.Type = hip.I1T
		out.Sender = l.hit
		return out.AppendBinary(nil)
	}
	var in hip.Packet
	if err := in.Parse(frame); err != nil {
		return nil, err
	}
	offer, offered := in.Suites.Find(l.Suite)
	switch {
	case in.Type == hip.R1T && offered && len(in.RT) == len(transforms.Exchange{}.R1):
		out.RT, out.FT, err = l.Challenge(ctx, in.RT, offer)
	case in.Type == hip.R1T:
		err = errors.New("R1-T lacks r1 or the tag's suite")
	case in.Type == hip.Notify && l.Message != nil:
		out.Type = hip.Notify
		out.Suites = nil
		out.FT, err = l.Message(ctx, in.FT)
	case in.Type != hip.R2T:
		err = fmt.Errorf("the tag expects no %s", in.Type)
	case l.Reply != nil:
		out.FT, err = l.Reply(ctx, in.FT)
	}
	if err != nil || out.FT == nil {
		return nil, err
	}
	return out.AppendBinary(nil)
}

// Abort implements transforms.Aborter.
func (l *Link) Abort(ctx context.Context) {
	if l.OnAbort != nil {
		l.OnAbort(ctx)
	}
}

// R2T encodes the R2-T with which a portal half answers a Link. Its F-T may be nil.
func R2T(x *transforms.Exchange, ft []byte) ([]byte, error) {
	p := x.R2T()
	p.FT = ft
	return p.AppendBinary(nil)
}
