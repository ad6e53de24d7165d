package admin

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

type (
	// A Delivery is a destination of events, and how far it has got.
	Delivery = deliveries.Delivery
	// A RefusedEvent is one that the repository did not take.
	RefusedEvent = deliveries.RefusedEvent
)

// AllRefused stands for every refused event, where an operation takes the read of one.
const AllRefused int64 = 0

const refusedCursor cursor = "refused %d"

// Deliveries returns the subscriptions and the forwarding to a repository, the oldest first.
func (s *Service) Deliveries(ctx context.Context) ([]Delivery, error) {
	return s.deliveries.List(ctx)
}

// DeleteDelivery ends a delivery, and forgets how far it has got.
func (s *Service) DeleteDelivery(ctx context.Context, id string) error {
	return s.deliveries.Delete(ctx, id)
}

// RefusedEvents lists the events that the repository has refused, in the order of their reads.
func (s *Service) RefusedEvents(ctx context.Context, p Paging) (Page[RefusedEvent], error) {
	var after int64
	if err := refusedCursor.read(p, &after); err != nil {
		return Page[RefusedEvent]{}, err
	}
	fetch := func(limit int) ([]RefusedEvent, error) { return s.deliveries.RefusedEvents(ctx, after, limit) }
	return pageOf(s.limits, p, fetch, func(e RefusedEvent) string { return refusedCursor.write(e.ReadID) })
}

// RetryRefused has the refused event of a read sent again, and returns how many that is.
func (s *Service) RetryRefused(ctx context.Context, read int64) (int64, error) {
	return s.deliveries.RetryRefused(ctx, read)
}

// DiscardRefused gives up the refused event of a read, and returns how many that is.
func (s *Service) DiscardRefused(ctx context.Context, read int64) (int64, error) {
	return s.deliveries.DiscardRefused(ctx, read)
}
