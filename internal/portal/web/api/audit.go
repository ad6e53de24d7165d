package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

const changeCursor = "change %d"

func (s *server) addAuditRoute() {
	query(s, route{method: http.MethodGet, path: "/v1/audit", role: storage.RoleAdmin,
		id: "list-changes", summary: "Who has changed what, the newest first"}, s.listChanges)
}

func (s *server) listChanges(ctx context.Context, in *Paging) (*body[page[view.Change]], error) {
	var before int64
	if err := in.scanCursor(changeCursor, &before); err != nil {
		return nil, err
	}
	changes, err := s.store.Changes(ctx, before, in.Limit+1)
	return pageOf(*in, changes, view.OfChange, func(c storage.Change) string { return fmt.Sprintf(changeCursor, c.ID) }), err
}
