// Package sim is a reader that presents the software tags of a tag file.
package sim

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Reader presents the tags of a file one at a time, in its order.
type Reader struct {
	File *File
	// Interval is the pause after each tag; the reader then goes round for ever.
	// If it is zero, each tag is presented once.
	Interval time.Duration
	// Stay is how long an accepted tag stays after its last message, if the reader
	// goes round. Its next turn waits for that.
	Stay time.Duration
	// Loss is the share of frames that get lost on the air, of the tags whose
	// protocol has rules for that.
	Loss float64
}

// Run implements reader.Driver.
func (r *Reader) Run(ctx context.Context, host reader.Host) error {
	if r.Interval > 0 {
		host.Report(r.File.Name(), nil)
	}
	ctx, cancel := context.WithCancel(ctx)
	staying := make([]sync.WaitGroup, r.File.Len())
	defer func() {
		cancel()
		for i := range staying {
			staying[i].Wait()
		}
	}()
	for turn := 0; turn < r.File.Len() || r.Interval > 0; turn++ {
		i := turn % r.File.Len()
		staying[i].Wait()
		var stay reader.Stay
		err := r.File.Use(i, func(tag reader.Tag) (err error) {
			if retransmitter, ok := tag.Link.(transforms.Retransmitter); ok && r.Loss > 0 {
				tag.Link = lossyAir{tag.Link, retransmitter, r.Loss}
			}
			stay, err = host.Present(ctx, tag)
			return err
		})
		if err != nil {
			return err
		}
		if stay != nil && r.Interval > 0 && r.Stay > 0 {
			staying[i].Go(func() { stay(ctx, r.Stay) })
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(r.Interval):
		}
	}
	return nil
}

type lossyAir struct {
	link transforms.Link
	tag  transforms.Retransmitter
	loss float64
}

func (a lossyAir) Transceive(ctx context.Context, frame []byte) ([]byte, error) {
	answer, err := a.link.Transceive(ctx, frame)
	for answer != nil && rand.Float64() < a.loss {
		if answer = a.tag.Unacknowledged(); answer == nil {
			return nil, errors.New("it has given up")
		}
	}
	return answer, err
}
