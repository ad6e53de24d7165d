package reader

import (
	"context"
	"errors"
	"time"
)

const (
	firstPause = 100 * time.Millisecond
	lastPause  = 3 * time.Second
)

// Fatal wraps an error that no retry can mend, such as one from the Host. Keep stops
// at it, and returns Err, which may be nil.
type Fatal struct{ Err error }

func (f Fatal) Error() string { return f.Err.Error() }

// Keep runs a driver's connection again and again, until the context ends or it
// fails with Fatal. Each failure goes to failed. The pause after a failure doubles
// each time. A connection calls up once it works, which makes the pause short again.
func Keep(ctx context.Context, failed func(error), connection func(up func()) error) error {
	pause := firstPause
	up := func() { pause = firstPause }
	for {
		err := connection(up)
		if fatal, ok := errors.AsType[Fatal](err); ok {
			return fatal.Err
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		failed(err)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		pause = min(2*pause, lastPause)
	}
}
