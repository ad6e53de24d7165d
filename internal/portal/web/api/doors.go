package api

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func (s *server) addDoorRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/doors", role: storage.RoleRead,
		id: "list-doors", summary: "Doors, by ID"}, s.listDoors)
	query(s, route{method: http.MethodPost, path: "/v1/doors", role: storage.RoleAdmin, status: http.StatusCreated,
		id: "add-door", summary: "Add a door"}, s.addDoor)
	query(s, route{method: http.MethodGet, path: "/v1/doors/{id}", role: storage.RoleRead,
		id: "show-door", summary: "One door"}, s.showDoor)
	query(s, route{method: http.MethodPatch, path: "/v1/doors/{id}", role: storage.RoleAdmin,
		id: "change-door", summary: "Change a door's label, time limit or gateways"}, s.changeDoor)
	query(s, route{method: http.MethodGet, path: "/v1/doors/{id}/tags", role: storage.RoleRead,
		id: "list-grants", summary: "The tags that have a key for a door"}, s.listGrants)
	query(s, route{method: http.MethodPut, path: "/v1/doors/{id}/tags/{epc}", role: storage.RoleAdmin,
		id: "grant", summary: "Open a door to a tag, and get its new key, once"}, s.grant)
	query(s, route{method: http.MethodDelete, path: "/v1/doors/{id}/tags/{epc}", role: storage.RoleAdmin,
		id: "withdraw", summary: "Close a door to a tag"}, s.withdraw)
}

func parseDoor(text string) (transforms.DoorID, error) {
	id, err := transforms.ParseDoorID(text)
	if err != nil {
		return 0, huma.Error400BadRequest(err.Error())
	}
	return id, nil
}

const doorCursor = "door %d"

func (s *server) listDoors(ctx context.Context, in *Paging) (*body[page[view.Door]], error) {
	var after uint32
	if err := in.scanCursor(doorCursor, &after); err != nil {
		return nil, err
	}
	doors, err := s.store.Doors(ctx, after, in.Limit+1)
	return pageOf(*in, doors, view.OfDoor, func(d storage.Door) string { return fmt.Sprintf(doorCursor, d.ID) }), err
}

// DoorSettings is what can be set. It is exported for huma.
type DoorSettings struct {
	Label      *string   `json:"label,omitempty"`
	TimeLimit  *int32    `json:"time_limit_us,omitempty" doc:"1000 unless set"`
	Gateways   *[]string `json:"gateways,omitempty" maxItems:"256" doc:"Only these serve the door. An empty list closes it"`
	AnyGateway bool      `json:"any_gateway,omitempty" doc:"Let every gateway serve the door, as at first"`
}

func (s *server) saveDoor(ctx context.Context, text string, isNew bool, in DoorSettings) (*body[view.Door], error) {
	id, err := parseDoor(text)
	if err != nil {
		return nil, err
	}
	change := storage.DoorChange{Label: in.Label}
	if in.TimeLimit != nil {
		change.TimeLimit = new(time.Duration(*in.TimeLimit) * time.Microsecond)
	}
	switch {
	case in.Gateways != nil && in.AnyGateway:
		return nil, huma.Error422UnprocessableEntity("give gateways or any_gateway, not both")
	case in.Gateways != nil:
		change.Restricted, change.Gateways = new(true), *in.Gateways
	case in.AnyGateway:
		change.Restricted = new(false)
	}
	door, err := s.Fleet.SaveDoor(ctx, id, isNew, change)
	return &body[view.Door]{view.OfDoor(door)}, err
}

type newDoor struct {
	ID string `json:"id" doc:"8 hex digits"`
	DoorSettings
}

func (s *server) addDoor(ctx context.Context, in *body[newDoor]) (*body[view.Door], error) {
	return s.saveDoor(ctx, in.Body.ID, true, in.Body.DoorSettings)
}

// DoorPath names a door. It is exported for huma.
type DoorPath struct {
	ID string `path:"id" doc:"8 hex digits"`
}

func (s *server) changeDoor(ctx context.Context, in *struct {
	DoorPath
	Body DoorSettings
}) (*body[view.Door], error) {
	return s.saveDoor(ctx, in.ID, false, in.Body)
}

func (s *server) findDoor(ctx context.Context, in DoorPath) (storage.Door, error) {
	id, err := parseDoor(in.ID)
	if err != nil {
		return storage.Door{}, err
	}
	return s.store.Door(ctx, uint32(id))
}

func (s *server) showDoor(ctx context.Context, in *DoorPath) (*body[view.Door], error) {
	door, err := s.findDoor(ctx, *in)
	return &body[view.Door]{view.OfDoor(door)}, err
}

func (s *server) listGrants(ctx context.Context, in *struct {
	DoorPath
	Paging
}) (*body[page[view.Grant]], error) {
	var after int64
	if err := in.scanCursor(tagCursor, &after); err != nil {
		return nil, err
	}
	door, err := s.findDoor(ctx, in.DoorPath)
	if err != nil {
		return nil, err
	}
	grants, err := s.store.DoorGrants(ctx, door.ID, after, in.Limit+1)
	return pageOf(in.Paging, grants, view.OfGrant, func(g storage.Grant) string { return fmt.Sprintf(tagCursor, g.Tag.ID) }), err
}

type grantPath struct {
	DoorPath
	EPC string `path:"epc" doc:"Hex, a URI or a Digital Link"`
}

func (s *server) findGrant(ctx context.Context, in *grantPath) (transforms.DoorID, epc.EPC, error) {
	door, err := parseDoor(in.ID)
	if err != nil {
		return 0, epc.EPC{}, err
	}
	tag, err := s.findTag(ctx, in.EPC)
	return door, tag.EPC, err
}

type doorKey struct {
	Secret string `json:"secret,omitempty" doc:"Hex: the key to program into the tag. Absent if the tag has had one before"`
}

func (s *server) grant(ctx context.Context, in *grantPath) (*body[doorKey], error) {
	door, e, err := s.findGrant(ctx, in)
	if err != nil {
		return nil, err
	}
	key, err := s.Fleet.Grant(ctx, door, e)
	return &body[doorKey]{doorKey{fmt.Sprintf("%X", key)}}, err
}

func (s *server) withdraw(ctx context.Context, in *grantPath) (*struct{}, error) {
	door, e, err := s.findGrant(ctx, in)
	if err != nil {
		return nil, err
	}
	return &struct{}{}, s.Fleet.Withdraw(ctx, door, e)
}
