package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addDeliveryRoutes() {
	const refused = "/v1/deliveries/capture/refused"
	query(s, route{method: http.MethodGet, path: "/v1/deliveries", role: storage.RoleAdmin,
		id: "list-deliveries", summary: "Subscriptions and the repository, with their backlogs and faults"}, s.listDeliveries)
	query(s, route{method: http.MethodGet, path: refused, role: storage.RoleAdmin,
		id: "list-refused", summary: "Events that the repository refused"}, s.listRefused)
	query(s, route{method: http.MethodPost, path: refused + "/retry", role: storage.RoleAdmin, status: http.StatusAccepted,
		id: "retry-refused", summary: "Send refused events again"}, s.retryRefused)
	query(s, route{method: http.MethodDelete, path: refused + "/{read}", role: storage.RoleAdmin,
		id: "discard-refused", summary: "Give up a refused event"}, s.discardRefused)
}

func (s *server) listDeliveries(ctx context.Context, _ *struct{}) (*body[page[view.Delivery]], error) {
	deliveries, err := s.store.Deliveries(ctx)
	return pageOf(Paging{Limit: len(deliveries)}, deliveries, view.OfDelivery, nil), err
}

const refusedCursor = "refused %d"

func (s *server) listRefused(ctx context.Context, in *Paging) (*body[page[view.RefusedEvent]], error) {
	var after int64
	if err := in.scanCursor(refusedCursor, &after); err != nil {
		return nil, err
	}
	refused, err := s.store.RefusedEvents(ctx, after, in.Limit+1)
	return pageOf(*in, refused, view.OfRefusedEvent, func(e storage.RefusedEvent) string { return fmt.Sprintf(refusedCursor, e.ReadID) }), err
}

type retried struct {
	Events int64 `json:"events" doc:"How many will be sent again"`
}

func (s *server) retryRefused(ctx context.Context, in *struct {
	Read int64 `query:"read" minimum:"1" doc:"Only the event of this read"`
}) (*body[retried], error) {
	n, err := s.store.RetryRefused(ctx, in.Read)
	return &body[retried]{retried{n}}, err
}

func (s *server) discardRefused(ctx context.Context, in *struct {
	Read int64 `path:"read" minimum:"1"`
}) (*struct{}, error) {
	_, err := s.store.DiscardRefused(ctx, in.Read)
	return &struct{}{}, err
}
