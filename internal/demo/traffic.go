package demo

import (
	"context"
	"io"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

const (
	longestPause = 700 * time.Millisecond
	// One tag in strangerEvery is the unknown one.
	strangerEvery = 12
)

// keepPresenting runs a gateway until the context ends. The verdicts are the
// user's to see in the console: they may have revoked a tag.
func (s *site) keepPresenting(ctx context.Context, client *gateway.Client) error {
	g := &gateway.Gateway{Client: client, Log: zap.NewNop(), Verdicts: io.Discard}
	return g.Run(ctx, []reader.Driver{traffic{s}})
}

// traffic is a reader at which the transforms take turns.
type traffic struct{ *site }

// Run implements reader.Driver.
func (t traffic) Run(ctx context.Context, host reader.Host) error {
	host.Report(readerName, nil)
	kinds := len(t.tags) / tagsPerTransform
	for turn := 0; ; {
		tag := t.stranger.Tag
		if rand.N(strangerEvery) > 0 {
			tag = t.tags[turn%kinds*tagsPerTransform+rand.N(tagsPerTransform)].Tag
			turn++
		}
		tag.Reader = readerName
		if _, err := host.Present(ctx, tag); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(rand.N(longestPause)):
		}
	}
}
