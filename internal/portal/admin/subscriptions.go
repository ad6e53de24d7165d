package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/deliveries/timetable"
)

type (
	// A NewSubscription asks for the events of a named query.
	NewSubscription = deliveries.Subscription
	// SubscriptionControls say when the events are sent, and how.
	SubscriptionControls = deliveries.Controls
	// A Timetable is the schedule of a subscription.
	Timetable = timetable.Timetable
)

// NewTimetable checks the fields of an EPCIS QuerySchedule.
func NewTimetable(fields map[string]string) (Timetable, error) { return timetable.New(fields) }

// ParseTimetable reads those fields from a text such as "hour=1 minute=5".
func ParseTimetable(text string) (Timetable, error) { return timetable.Parse(text) }

// DefaultEPCFormat is what a subscription gets that asks for no format.
const DefaultEPCFormat = deliveries.URNs

// MaxSignatureToken is the most bytes in the token that signs a webhook's requests.
const MaxSignatureToken = 256

var epcFormats = []string{deliveries.DigitalLinks, deliveries.URNs, "No_Preference", "Never_Translates"}

// A FieldError says which part of a subscription is Malformed.
type FieldError struct {
	// Field is the part's name in the EPCIS standard: dest, signatureToken, initialRecordTime,
	// reportIfEmpty or GS1-EPC-Format.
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
	if sub.EPCFormat != "" && !slices.Contains(epcFormats, sub.EPCFormat) {
		unknown := Malformed.errorf("%.40q is none of %s", sub.EPCFormat, strings.Join(epcFormats, ", "))
		return Delivery{}, FieldError{"GS1-EPC-Format", unknown}
	}
	stream := sub.Schedule.IsZero()
	if stream && sub.ReportIfEmpty {
		return Delivery{}, FieldError{"reportIfEmpty", Malformed.errorf("a stream has no empty runs: give a schedule")}
	}
	q, err := s.EventQuery(ctx, sub.Query)
	if err != nil {
		return Delivery{}, err
	}
	descending := q.Ordered && !q.Ascending
	if stream && (descending || q.EventCountLimit > 0 || q.MaxEventCount > 0) {
		return Delivery{}, Malformed.errorf("a stream has every event, the oldest first: give a schedule, or " +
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
