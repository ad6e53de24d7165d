package admin

import (
	"context"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// A NewSubscription asks for the events of a named query.
type NewSubscription = deliveries.Subscription

// MaxSignatureToken is the most bytes in the token that signs a webhook's requests.
const MaxSignatureToken = 256

// A FieldError says which part of a subscription is Malformed.
type FieldError struct {
	// Field is the part's name in the EPCIS standard: dest, signatureToken or initialRecordTime.
	Field string
	Err   error
}

func (e FieldError) Error() string { return e.Field + ": " + e.Err.Error() }
func (e FieldError) Unwrap() error { return e.Err }

// Subscribe has the events of a named query sent to a webhook, and returns the new delivery.
func (s *Service) Subscribe(ctx context.Context, sub NewSubscription) (Delivery, error) {
	if _, err := epcis.NewWebhook(sub.Destination, nil); err != nil {
		return Delivery{}, FieldError{"dest", Malformed.mark(err)}
	}
	if len(sub.Token) > MaxSignatureToken {
		tooLong := Malformed.errorf("the token is longer than %d bytes", MaxSignatureToken)
		return Delivery{}, FieldError{"signatureToken", tooLong}
	}
	if sub.Since.After(time.Now()) {
		return Delivery{}, FieldError{"initialRecordTime", Malformed.errorf("the time is in the future")}
	}
	q, err := s.EventQuery(ctx, sub.Query)
	if err != nil {
		return Delivery{}, err
	}
	descending := q.Ordered && !q.Ascending
	if descending || q.EventCountLimit > 0 || q.MaxEventCount > 0 {
		return Delivery{}, Malformed.errorf("a stream has every event, the oldest first: " +
			"subscribe to a query without a descending order, eventCountLimit and maxEventCount")
	}
	return s.deliveries.Subscribe(ctx, sub)
}

// Subscriptions returns the deliveries of one named query, the oldest first.
func (s *Service) Subscriptions(ctx context.Context, query string) ([]Delivery, error) {
	if _, err := s.NamedQuery(ctx, query); err != nil {
		return nil, err
	}
	all, err := s.Deliveries(ctx)
	return slices.DeleteFunc(all, func(d Delivery) bool { return d.Query.Name != query }), err
}

// Subscription returns one delivery of a named query.
func (s *Service) Subscription(ctx context.Context, query, id string) (Delivery, error) {
	all, err := s.Subscriptions(ctx, query)
	if err != nil {
		return Delivery{}, err
	}
	for _, d := range all {
		if d.ID == id {
			return d, nil
		}
	}
	return Delivery{}, NotFound.errorf("the query has no such subscription")
}

// Unsubscribe ends a delivery, if it is one of this named query.
func (s *Service) Unsubscribe(ctx context.Context, query, id string) error {
	if _, err := s.Subscription(ctx, query, id); err != nil {
		return err
	}
	return s.DeleteDelivery(ctx, id)
}
