package api

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/storage"
)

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

func ofSubscription(d admin.Delivery) subscription {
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
	notStreamed := sub.Stream != nil && !*sub.Stream
	if sub.Schedule != nil || sub.ReportIfEmpty || notStreamed {
		return nil, huma.Error400BadRequest(
			`scheduled subscriptions are not supported: set "stream": true, without schedule and reportIfEmpty`)
	}
	d, err := s.Admin.Subscribe(ctx, admin.NewSubscription{
		Query: in.Name, Destination: sub.Dest, Token: sub.Token, Since: sub.Since,
	})
	return &located[subscription]{queriesPath + "/" + in.Name + "/subscriptions/" + d.ID, ofSubscription(d)}, err
}

func (s *server) listSubscriptions(ctx context.Context, in *struct {
	Name string `path:"name"`
	ListPaging
}) (*linkedPage[subscription], error) {
	all, err := s.Admin.Subscriptions(ctx, in.Name)
	id := func(sub subscription) string { return sub.ID }
	return linkedPageOf(viewsOf(all, ofSubscription), id, queriesPath+"/"+in.Name+"/subscriptions", in.ListPaging), err
}

type subscriptionPath struct {
	Name string `path:"name"`
	ID   string `path:"id"`
}

func (s *server) getSubscription(ctx context.Context, in *subscriptionPath) (*body[subscription], error) {
	d, err := s.Admin.Subscription(ctx, in.Name, in.ID)
	return &body[subscription]{ofSubscription(d)}, err
}

func (s *server) unsubscribe(ctx context.Context, in *subscriptionPath) (*noContent, error) {
	return nil, s.Admin.Unsubscribe(ctx, in.Name, in.ID)
}
