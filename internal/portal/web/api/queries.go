package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/epcis"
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

type namedQuery struct {
	Name  string          `json:"name"`
	Query json.RawMessage `json:"query"`
}

func ofNamedQuery(q storage.NamedQuery) namedQuery { return namedQuery{q.Name, []byte(q.Definition)} }

type queryName struct {
	Name string `path:"name"`
}

// located is the answer that names a new resource.
type located[T any] struct {
	Location string `header:"Location"`
	Body     T
}

func (s *server) listNamedQueries(ctx context.Context, _ *struct{}) (*body[[]namedQuery], error) {
	stored, err := s.store.NamedQueries(ctx)
	all := []namedQuery{}
	for _, q := range stored {
		all = append(all, ofNamedQuery(q))
	}
	return &body[[]namedQuery]{all}, err
}

func (s *server) addNamedQuery(ctx context.Context, in *body[namedQuery]) (*located[namedQuery], error) {
	if _, err := epcis.ParseQueryJSON(in.Body.Query); err != nil {
		return nil, huma.Error400BadRequest(err.Error())
	}
	err := s.store.AddNamedQuery(ctx, storage.NamedQuery{Name: in.Body.Name, Definition: string(in.Body.Query)})
	return &located[namedQuery]{queriesPath + "/" + in.Body.Name, in.Body}, err
}

func (s *server) getNamedQuery(ctx context.Context, in *queryName) (*body[namedQuery], error) {
	q, err := s.store.NamedQuery(ctx, in.Name)
	return &body[namedQuery]{ofNamedQuery(q)}, err
}

func (s *server) deleteNamedQuery(ctx context.Context, in *queryName) (*struct{}, error) {
	return &struct{}{}, s.store.DeleteNamedQuery(ctx, in.Name)
}

func (s *server) runNamedQuery(w http.ResponseWriter, r *http.Request) (any, error) {
	if strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		return nil, exception{http.StatusNotImplemented, "ImplementationException", "WebSockets are not supported: subscribe with a webhook"}
	}
	paging, err := pagingOf(r)
	if err != nil {
		return nil, err
	}
	stored, err := s.store.NamedQuery(r.Context(), r.PathValue("name"))
	if errors.Is(err, storage.ErrNotFound) || errors.Is(err, storage.ErrInvalid) {
		return nil, exception{http.StatusNotFound, "NoSuchNameException", err.Error()}
	}
	if err != nil {
		return nil, err
	}
	q, err := epcis.ParseQueryJSON([]byte(stored.Definition))
	if err != nil {
		return nil, err
	}
	q.PerPage, q.PageToken = cmp.Or(paging.PerPage, q.PerPage), paging.PageToken
	page, err := s.eventPage(w, r, q)
	return epcis.QueryDocument(stored.Name, "", page, time.Now()), err
}
