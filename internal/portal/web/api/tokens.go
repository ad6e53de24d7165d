package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addTokenRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/tokens", role: storage.RoleAdmin,
		id: "list-tokens", summary: "Tokens, by name"}, s.listTokens)
	query(s, route{method: http.MethodPost, path: "/v1/tokens", role: storage.RoleAdmin, status: http.StatusCreated,
		id: "create-token", summary: "Create a token, and get it, once"}, s.createToken)
	query(s, route{method: http.MethodDelete, path: "/v1/tokens/{name}", role: storage.RoleAdmin,
		id: "revoke-token", summary: "Revoke a token"}, s.revokeToken)
}

func (s *server) listTokens(ctx context.Context, in *Paging) (*body[page[view.Token]], error) {
	tokens, err := s.Admin.Tokens(ctx, in.paging())
	return pageOf(tokens, view.OfToken), err
}

type tokenRole string

// TransformSchema puts admin's roles into the OpenAPI document.
func (tokenRole) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	return oneOf(s, admin.Roles())
}

type newToken struct {
	Name string    `json:"name"`
	Role tokenRole `json:"role,omitempty"`
}

type tokenText struct {
	Name  string       `json:"name"`
	Role  storage.Role `json:"role"`
	Token string       `json:"token" doc:"What follows 'Bearer' in the Authorization header"`
}

func (s *server) createToken(ctx context.Context, in *body[newToken]) (*body[tokenText], error) {
	token, err := s.Admin.CreateToken(ctx, in.Body.Name, storage.Role(in.Body.Role))
	return &body[tokenText]{tokenText{Name: in.Body.Name, Role: token.Role, Token: token.Text}}, err
}

func (s *server) revokeToken(ctx context.Context, in *namePath) (*noContent, error) {
	return nil, s.Admin.RevokeToken(ctx, in.Name)
}
