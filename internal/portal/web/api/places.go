package api

import (
	"context"
	"net/http"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addPlaceRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/gateways/{name}/place", role: storage.RoleRead,
		id: "get-place", summary: "What a gateway's EPCIS events say"}, s.getPlace)
	query(s, route{method: http.MethodPut, path: "/v1/gateways/{name}/place", role: storage.RoleAdmin,
		id: "set-place", summary: "Replace what a gateway's future EPCIS events say"}, s.setPlace)
}

func (s *server) getPlace(ctx context.Context, in *namePath) (*body[view.Place], error) {
	place, err := s.Admin.Place(ctx, in.Name, admin.EmptyIfUnknown)
	return &body[view.Place]{view.OfPlace(place)}, err
}

func (s *server) setPlace(ctx context.Context, in *struct {
	Name string `path:"name"`
	Body view.Place
}) (*noContent, error) {
	return nil, s.Admin.ChangePlace(ctx, in.Name, admin.WholePlace(storage.Place(in.Body)))
}
