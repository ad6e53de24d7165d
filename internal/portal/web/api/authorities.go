package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addAuthorityRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/authorities", role: storage.RoleRead,
		id: "list-authorities", summary: "The suppliers' authorities, by name"}, s.listAuthorities)
	query(s, route{method: http.MethodPost, path: "/v1/authorities", role: storage.RoleAdmin,
		id: "trust-authority", summary: "Trust a supplier's authority", status: http.StatusCreated}, s.trustAuthority)
	query(s, route{method: http.MethodDelete, path: "/v1/authorities/{name}", role: storage.RoleAdmin,
		id: "distrust-authority", summary: "Refuse all tags of a supplier's authority"}, s.distrustAuthority)
	query(s, route{method: http.MethodGet, path: "/v1/authorities/own", role: storage.RoleRead,
		id: "own-authority", summary: "The portal's own authority, for a supplier's tags"}, s.ownAuthority)
}

func (s *server) listAuthorities(ctx context.Context, in *Paging) (*body[page[view.Authority]], error) {
	authorities, err := s.Admin.Authorities(ctx, in.paging())
	return pageOf(authorities, view.OfAuthority), err
}

type newAuthority struct {
	Name        string `json:"name"`
	Certificate string `json:"certificate" doc:"PEM"`
}

func (s *server) trustAuthority(ctx context.Context, in *body[newAuthority]) (*body[view.Authority], error) {
	parsed, err := admin.ParseAuthority([]byte(in.Body.Certificate))
	if err != nil {
		return nil, err
	}
	authority := admin.Authority{Name: in.Body.Name, Authority: parsed}
	return &body[view.Authority]{view.OfAuthority(authority)}, s.Admin.TrustAuthority(ctx, authority)
}

func (s *server) distrustAuthority(ctx context.Context, in *namePath) (*noContent, error) {
	return nil, s.Admin.DistrustAuthority(ctx, in.Name)
}

type curveName string

// TransformSchema puts the transform's curves into the OpenAPI document.
func (curveName) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	return oneOf(s, admin.Certified().Authorities.Curves)
}

type ownAuthority struct {
	Curve       string `json:"curve"`
	Certificate string `json:"certificate" doc:"PEM"`
	TTPKey      string `json:"ttp_key" doc:"Hex: the public key of the trusted third party"`
}

func (s *server) ownAuthority(_ context.Context, in *struct {
	Curve curveName `query:"curve" doc:"The tags' curve"`
}) (*body[ownAuthority], error) {
	own, err := s.Admin.OwnAuthority(string(in.Curve))
	return &body[ownAuthority]{ownAuthority{own.Curve, own.Certificate, fmt.Sprintf("%X", own.TTPKey)}}, err
}
