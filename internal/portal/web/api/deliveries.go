package api

import (
	"cmp"
	"context"
	"net/http"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addDeliveryRoutes() {
	const refused = "/v1/deliveries/capture/refused"
	query(s, route{method: http.MethodGet, path: "/v1/deliveries", role: storage.RoleAdmin,
		id: "list-deliveries", summary: "Subscriptions and the repository, with their backlogs and faults",
	}, s.listDeliveries)
	query(s, route{method: http.MethodDelete, path: "/v1/deliveries/{id}", role: storage.RoleAdmin,
		id: "delete-delivery", summary: "End a delivery, and forget how far it has got"}, s.deleteDelivery)
	query(s, route{method: http.MethodGet, path: refused, role: storage.RoleAdmin,
		id: "list-refused", summary: "Events that the repository refused"}, s.listRefused)
	query(s, route{method: http.MethodPost, path: refused + "/retry", role: storage.RoleAdmin,
		id: "retry-refused", summary: "Send refused events again", status: http.StatusAccepted}, s.retryRefused)
	query(s, route{method: http.MethodDelete, path: refused + "/{read}", role: storage.RoleAdmin,
		id: "discard-refused", summary: "Give up a refused event"}, s.discardRefused)
	query(s, route{method: http.MethodDelete, path: refused, role: storage.RoleAdmin,
		id: "discard-all-refused", summary: "Give up all refused events"}, s.discardAllRefused)
}

func (s *server) listDeliveries(ctx context.Context, _ *struct{}) (*body[page[view.Delivery]], error) {
	all, err := s.Admin.Deliveries(ctx)
	return pageOf(admin.Page[admin.Delivery]{Items: all}, view.OfDelivery), err
}

func (s *server) deleteDelivery(ctx context.Context, in *struct {
	ID string `path:"id" doc:"A subscription's ID, or 'capture' for the repository"`
}) (*noContent, error) {
	return nil, s.Admin.DeleteDelivery(ctx, in.ID)
}

func (s *server) listRefused(ctx context.Context, in *Paging) (*body[page[view.RefusedEvent]], error) {
	refused, err := s.Admin.RefusedEvents(ctx, in.paging())
	return pageOf(refused, view.OfRefusedEvent), err
}

type retried struct {
	Events int64 `json:"events" doc:"How many will be sent again"`
}

func (s *server) retryRefused(ctx context.Context, in *struct {
	Read int64 `query:"read" minimum:"1" doc:"Only the event of this read"`
}) (*body[retried], error) {
	n, err := s.Admin.RetryRefused(ctx, cmp.Or(in.Read, admin.AllRefused))
	return &body[retried]{retried{n}}, err
}

func (s *server) discardRefused(ctx context.Context, in *struct {
	Read int64 `path:"read" minimum:"1"`
}) (*noContent, error) {
	_, err := s.Admin.DiscardRefused(ctx, in.Read)
	return nil, err
}

type discarded struct {
	Events int64 `json:"events" doc:"How many were given up"`
}

func (s *server) discardAllRefused(ctx context.Context, _ *struct{}) (*body[discarded], error) {
	n, err := s.Admin.DiscardRefused(ctx, admin.AllRefused)
	return &body[discarded]{discarded{n}}, err
}
