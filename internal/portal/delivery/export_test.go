package delivery

import (
	"context"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// ForwardOnce does what a portal that has just taken the lease does, up to its first failure.
func (s *Service) ForwardOnce(ctx context.Context, d deliveries.Delivery, r repository) error {
	to := receiver{wrap: epcis.CaptureDocument, repository: r}
	return s.newCourier(d).nextBatch(ctx, to, s.mirror.Latest().Reads)
}
