package api

import (
	"context"
	"net/http"

	"github.com/hip-portal/hip-portal/storage"
)

type place struct {
	ReadPoint   string `json:"read_point,omitempty"`
	BizLocation string `json:"biz_location,omitempty"`
	BizStep     string `json:"biz_step,omitempty"`
	Disposition string `json:"disposition,omitempty"`
	TimeZone    string `json:"time_zone,omitempty"`
}

func (s *server) addPlaceRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/gateways/{name}/place", role: storage.RoleRead,
		id: "get-place", summary: "What a gateway's EPCIS events say"}, s.getPlace)
	query(s, route{method: http.MethodPut, path: "/v1/gateways/{name}/place", role: storage.RoleAdmin,
		id: "set-place", summary: "Replace what a gateway's future EPCIS events say"}, s.setPlace)
}

func (s *server) getPlace(ctx context.Context, in *struct {
	Name string `path:"name"`
}) (*body[place], error) {
	p, err := s.store.Place(ctx, in.Name)
	return &body[place]{place(p)}, err
}

func (s *server) setPlace(ctx context.Context, in *struct {
	Name string `path:"name"`
	Body place
}) (*struct{}, error) {
	return &struct{}{}, s.Fleet.SetPlace(ctx, in.Name, storage.Place(in.Body))
}
