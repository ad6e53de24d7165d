package api

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/storage"
)

const maxSignatureToken = 256

func (s *server) addSubscriptionRoutes() {
	const path = queriesPath + "/{name}/subscriptions"
	query(s, route{method: http.MethodGet, path: path, role: storage.RoleAdmin,
		id: "list-subscriptions", summary: "The subscriptions to a named query"}, s.listSubscriptions)
	query(s, route{method: http.MethodPost, path: path, role: storage.RoleAdmin, status: http.StatusCreated,
		id: "subscribe", summary: "Stream the events of a named query to a webhook"}, s.subscribe)
	query(s, route{method: http.MethodGet, path: path + "/{id}", role: storage.RoleAdmin,
		id: "get-subscription", summary: "A subscription"}, s.getSubscription)
	query(s, route{method: http.MethodDelete, path: path + "/{id}", role: storage.RoleAdmin,
		id: "unsubscribe", summary: "End a subscription"}, s.unsubscribe)
}

type subscription struct {
	ID       string    `json:"subscriptionID"`
	Dest     string    `json:"dest"`
	Stream   bool      `json:"stream"`
	Created  time.Time `json:"createdAt"`
	Notified time.Time `json:"lastNotifiedAt,omitzero"`
}

func ofSubscription(d storage.Delivery) subscription {
	return subscription{d.ID, d.Destination, true, d.CreatedAt, d.DeliveredAt}
}

type newSubscription struct {
	Dest          string    `json:"dest"`
	Token         string    `json:"signatureToken,omitempty"`
	Stream        *bool     `json:"stream,omitempty"`
	Since         time.Time `json:"initialRecordTime,omitzero" required:"false"`
	Schedule      any       `json:"schedule,omitempty" doc:"Not supported"`
	ReportIfEmpty bool      `json:"reportIfEmpty,omitempty" doc:"Not supported"`
}

func (s *server) subscribe(ctx context.Context, in *struct {
	Name   string `path:"name"`
	Format string `header:"GS1-EPC-Format" enum:"No_Preference,Never_Translates,Always_EPC_URN" doc:"Webhooks get URNs"`
	Body   newSubscription
}) (*located[subscription], error) {
	sub := in.Body
	switch _, err := epcis.NewWebhook(sub.Dest, nil); {
	case sub.Schedule != nil || sub.ReportIfEmpty || sub.Stream != nil && !*sub.Stream:
		return nil, huma.Error400BadRequest(`scheduled subscriptions are not supported: set "stream": true, without schedule and reportIfEmpty`)
	case err != nil:
		return nil, huma.Error400BadRequest("dest: " + err.Error())
	case len(sub.Token) > maxSignatureToken:
		return nil, huma.Error400BadRequest("signatureToken is longer than 256 bytes")
	case sub.Since.After(time.Now()):
		return nil, huma.Error400BadRequest("initialRecordTime is in the future")
	}
	stored, err := s.store.NamedQuery(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	if q, err := epcis.ParseQueryJSON([]byte(stored.Definition)); err != nil || q.Ordered && !q.Ascending || q.EventCountLimit > 0 || q.MaxEventCount > 0 {
		return nil, huma.Error400BadRequest("a stream has every event, the oldest first: subscribe to a query without a descending order, eventCountLimit and maxEventCount")
	}
	d, err := s.store.Subscribe(ctx, storage.Subscription{Query: in.Name, Destination: sub.Dest, Token: sub.Token, Since: sub.Since})
	return &located[subscription]{queriesPath + "/" + in.Name + "/subscriptions/" + d.ID, ofSubscription(d)}, err
}

func (s *server) listSubscriptions(ctx context.Context, in *queryName) (*body[[]subscription], error) {
	if _, err := s.store.NamedQuery(ctx, in.Name); err != nil {
		return nil, err
	}
	deliveries, err := s.store.Deliveries(ctx)
	all := []subscription{}
	for _, d := range deliveries {
		if d.Query.Name == in.Name {
			all = append(all, ofSubscription(d))
		}
	}
	return &body[[]subscription]{all}, err
}

type subscriptionName struct {
	Name string `path:"name"`
	ID   string `path:"id"`
}

func (s *server) getSubscription(ctx context.Context, in *subscriptionName) (*body[subscription], error) {
	all, err := s.listSubscriptions(ctx, &queryName{in.Name})
	if err != nil {
		return nil, err
	}
	for _, sub := range all.Body {
		if sub.ID == in.ID {
			return &body[subscription]{sub}, nil
		}
	}
	return nil, huma.Error404NotFound("the query has no such subscription")
}

func (s *server) unsubscribe(ctx context.Context, in *subscriptionName) (*struct{}, error) {
	if _, err := s.getSubscription(ctx, in); err != nil {
		return nil, err
	}
	return &struct{}{}, s.store.DeleteDelivery(ctx, in.ID)
}
