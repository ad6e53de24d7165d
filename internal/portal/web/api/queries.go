package api

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

const queriesPath = "/epcis/queries"

func (s *server) addNamedQueryRoutes() {
	query(s, route{method: http.MethodGet, path: queriesPath, role: storage.RoleRead,
		id: "list-queries", summary: "Named queries"}, s.listNamedQueries)
	query(s, route{method: http.MethodPost, path: queriesPath, role: storage.RoleAdmin, status: http.StatusCreated,
		id: "add-query", summary: "Add a named query"}, s.addNamedQuery)
	query(s, route{method: http.MethodGet, path: queriesPath + "/{name}", role: storage.RoleRead,
		id: "get-query", summary: "A named query"}, s.getNamedQuery)
	query(s, route{method: http.MethodDelete, path: queriesPath + "/{name}", role: storage.RoleAdmin,
		id: "delete-query", summary: "Delete a named query and its subscriptions"}, s.deleteNamedQuery)
}

// located is the answer that names a new resource.
type located[T any] struct {
	Location string `header:"Location"`
	Body     T
}

func (s *server) listNamedQueries(ctx context.Context, _ *struct{}) (*body[[]view.NamedQuery], error) {
	all, err := s.Admin.NamedQueries(ctx)
	return &body[[]view.NamedQuery]{viewsOf(all, view.OfNamedQuery)}, err
}

func (s *server) addNamedQuery(ctx context.Context, in *body[view.NamedQuery]) (*located[view.NamedQuery], error) {
	err := s.Admin.AddNamedQuery(ctx, in.Body.Name, in.Body.Query)
	return &located[view.NamedQuery]{queriesPath + "/" + in.Body.Name, in.Body}, err
}

func (s *server) getNamedQuery(ctx context.Context, in *namePath) (*body[view.NamedQuery], error) {
	q, err := s.Admin.NamedQuery(ctx, in.Name)
	return &body[view.NamedQuery]{view.OfNamedQuery(q)}, err
}

func (s *server) deleteNamedQuery(ctx context.Context, in *namePath) (*noContent, error) {
	return nil, s.Admin.DeleteNamedQuery(ctx, in.Name)
}

func (s *server) runNamedQuery(w http.ResponseWriter, r *http.Request) (any, error) {
	if strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		return nil, notImplemented("WebSockets are not supported: subscribe with a webhook")
	}
	paging, err := pagingOf(r)
	if err != nil {
		return nil, err
	}
	name := r.PathValue("name")
	q, err := s.Admin.EventQuery(r.Context(), name)
	if err != nil {
		return nil, err
	}
	q.PerPage = cmp.Or(paging.PerPage, q.PerPage)
	q.PageToken = paging.PageToken
	page, err := s.eventPage(w, r, q)
	return epcis.QueryDocument(name, "", page, time.Now()), err
}
