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

// Fatal wraps an error of the Host, which no retry can mend.
type Fatal struct{ Err error }

func (f Fatal) Error() string { return f.Err.Error() }

// Keep runs a driver's connection again and again, until the context ends or it
// fails with Fatal. Each failure goes to failed. The pauses grow, and start anew
// once a connection has called up.
func Keep(ctx context.Context, failed func(error), connection func(up func()) error) error {
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		err := connection(func() { pause = firstPause })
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
	}
}
