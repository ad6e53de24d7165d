package gateway

import (
	"context"
	"errors"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

// actOn opens the door for a tag that has a grant, and shows the outcome at its reader. It does not
// wait. The function that it returns waits for the strike, if the driver must not go on before that.
func (g *Gateway) actOn(ctx context.Context, tag reader.Tag, result Result, grant lock.Grant) (wait func()) {
	door := g.Doors.of(tag.Reader)
	if !result.Granted || door == 0 {
		g.show(tag.Reader, signalFor(ctx, tag, result))
		return func() {}
	}
	shown := make(chan struct{})
	grant.Done = func(err error) {
		defer close(shown)
		if err != nil {
			g.show(tag.Reader, reader.Unavailable)
			return
		}
		g.show(tag.Reader, reader.Granted)
	}
	g.open(door, grant)
	_, hasLight := g.wiring.readers[tag.Reader]
	driversMayEnd := g.Once && len(g.wiring.strikes[door]) > 0 // and one of them works the strike
	if !hasLight && !driversMayEnd {
		return func() {}
	}
	return func() { <-shown }
}

// signalFor returns the signal for a result that unlocks nothing. A tag that has broken off is denied:
// it was taken away too soon or is no badge, and neither is an outage. A reader that has failed is one.
func signalFor(ctx context.Context, tag reader.Tag, result Result) reader.Signal {
	readerFailed := tag.Stay != nil && errors.Is(context.Cause(tag.Stay), reader.ErrLostSight)
	switch {
	case result.Granted, result.Verdict == hip.Accepted && tag.Door == 0:
		return reader.Granted
	case result.Verdict == hip.Unavailable, result.Verdict == hip.Busy, ctx.Err() != nil:
		return reader.Unavailable
	case result.Verdict == hip.Continue && readerFailed:
		return reader.Unavailable
	}
	return reader.Denied
}

// show works a reader's light and buzzer, if it has them.
func (g *Gateway) show(readerName string, signal reader.Signal) {
	if show := g.wiring.readers[readerName].Show; show != nil {
		show(signal, g.Locks.OpenFor)
	}
}

// showUnlocked tells whoever waits at any reader of a door that it is open.
func (g *Gateway) showUnlocked(door transforms.DoorID) {
	for name := range g.wiring.readers {
		if g.Doors.of(name) == door {
			g.show(name, reader.Granted)
		}
	}
}
