package delivery

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// ForwardOnce does what a portal that has just taken the lease does, up to its first failure.
func (s *Service) ForwardOnce(ctx context.Context, d deliveries.Delivery, r repository) error {
	to := receiver{wrap: epcis.CaptureDocument, repository: r}
	return s.newCourier(d).nextBatch(ctx, to, s.mirror.Latest().Reads)
}

// RunOnce finishes the latest run of a schedule, or else makes one at this time. It gives the
// documents to post, and stops at the first failure.
func (s *Service) RunOnce(ctx context.Context, d deliveries.Delivery, now time.Time, post func([]byte) error) error {
	c := s.newCourier(d)
	to, err := c.openWebhook(ctx)
	if err != nil {
		return err
	}
	to.post = func(_ context.Context, document []byte) error { return post(document) }
	if d.AfterRead >= d.Run.Through && d.Run.Notice == "" {
		if err := c.beginRun(ctx, to, now); err != nil {
			return err
		}
	}
	return c.finishRun(ctx, to)
}

// AwaitRun waits as the holder of the delivery's lease does.
func AwaitRun(ctx context.Context, d deliveries.Delivery) (time.Time, error) {
	return (&courier{delivery: d}).awaitRun(ctx)
}
