package api

import (
	"context"
	"net/http"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addAuditRoute() {
	query(s, route{method: http.MethodGet, path: "/v1/audit", role: storage.RoleAdmin,
		id: "list-changes", summary: "Who has changed what, the newest first"}, s.listChanges)
}

func (s *server) listChanges(ctx context.Context, in *Paging) (*body[page[view.Change]], error) {
	changes, err := s.Admin.Changes(ctx, in.paging())
	return pageOf(changes, view.OfChange), err
}
