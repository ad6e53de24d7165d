package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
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

func (s *server) listNamedQueries(ctx context.Context, in *ListPaging) (*linkedPage[view.NamedQuery], error) {
	all, err := s.Admin.NamedQueries(ctx)
	name := func(q view.NamedQuery) string { return q.Name }
	return linkedPageOf(viewsOf(all, view.OfNamedQuery), name, queriesPath, *in), err
}

type newQuery struct {
	Context json.RawMessage `json:"@context,omitempty" doc:"Moves into the query, before any that it has"`
	Name    string          `json:"name"`
	Query   json.RawMessage `json:"query" doc:"The parameters of a SimpleEventQuery, and perhaps an @context"`
}

// definition returns the query with the context that holds for it.
func (n newQuery) definition() (json.RawMessage, error) {
	var fields map[string]json.RawMessage
	isObject := json.Unmarshal(n.Query, &fields) == nil && fields != nil
	if !isObject || n.Context == nil {
		return n.Query, nil
	}
	joined, err := joinContexts(n.Context, fields["@context"])
	if err != nil {
		return nil, err
	}
	fields["@context"] = joined
	return json.Marshal(fields)
}

// joinContexts returns one JSON-LD context for two nested ones. The inner one may be nil.
// It comes last, so that its terms win.
func joinContexts(outer, inner json.RawMessage) (json.RawMessage, error) {
	if inner == nil || bytes.Equal(outer, inner) {
		return outer, nil
	}
	var all []json.RawMessage
	for _, c := range []json.RawMessage{outer, inner} {
		var items []json.RawMessage
		if json.Unmarshal(c, &items) != nil {
			items = []json.RawMessage{c}
		}
		all = append(all, items...)
	}
	return json.Marshal(all)
}

func (s *server) addNamedQuery(ctx context.Context, in *body[newQuery]) (*located[view.NamedQuery], error) {
	definition, err := in.Body.definition()
	if err != nil {
		return nil, err
	}
	added := view.NamedQuery{Name: in.Body.Name, Query: definition}
	err = s.Admin.AddNamedQuery(ctx, added.Name, definition)
	return &located[view.NamedQuery]{queriesPath + "/" + added.Name, added}, err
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
	asked, err := pagingOf(r)
	if err != nil {
		return nil, err
	}
	name := r.PathValue("name")
	q, err := s.Admin.EventQuery(r.Context(), name)
	if err != nil {
		return nil, err
	}
	q.PerPage = cmp.Or(asked.PerPage, q.PerPage)
	q.PageToken = asked.PageToken
	page, err := s.eventPage(w, r, q)
	return epcis.QueryDocument(name, "", page, time.Now()), err
}
