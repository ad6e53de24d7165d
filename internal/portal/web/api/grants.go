package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func (s *server) addGrantRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/doors/{id}/tags", role: storage.RoleRead,
		id: "list-grants", summary: "The tags that have a key for a door"}, s.listGrants)
	query(s, route{method: http.MethodPut, path: "/v1/doors/{id}/tags/{epc}", role: storage.RoleAdmin,
		id: "grant", summary: "Open a door to a tag, and get its new key, once"}, s.grant)
	query(s, route{method: http.MethodDelete, path: "/v1/doors/{id}/tags/{epc}", role: storage.RoleAdmin,
		id: "withdraw", summary: "Close a door to a tag"}, s.withdraw)
}

func (s *server) listGrants(ctx context.Context, in *struct {
	DoorPath
	Paging
}) (*body[page[view.Grant]], error) {
	door, err := admin.ParseDoor(in.ID)
	if err != nil {
		return nil, err
	}
	grants, err := s.Admin.DoorGrants(ctx, door, in.paging())
	return pageOf(grants, view.OfGrant), err
}

type grantPath struct {
	DoorPath
	TagPath
}

func (p grantPath) parse() (transforms.DoorID, epc.Identity, error) {
	door, err := admin.ParseDoor(p.ID)
	if err != nil {
		return 0, epc.Identity{}, err
	}
	tag, err := admin.ParseEPC(p.EPC)
	return door, tag, err
}

type doorKey struct {
	Secret string `json:"secret,omitempty" doc:"Hex: the key to program into the tag. Absent if it has had one before"`
}

func (s *server) grant(ctx context.Context, in *grantPath) (*body[doorKey], error) {
	door, tag, err := in.parse()
	if err != nil {
		return nil, err
	}
	granted, err := s.Admin.Grant(ctx, door, tag)
	return &body[doorKey]{doorKey{fmt.Sprintf("%X", granted.NewKey)}}, err
}

func (s *server) withdraw(ctx context.Context, in *grantPath) (*noContent, error) {
	door, tag, err := in.parse()
	if err != nil {
		return nil, err
	}
	_, err = s.Admin.Withdraw(ctx, door, tag)
	return nil, err
}
