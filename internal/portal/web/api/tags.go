package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func (s *server) addTagRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/tags", role: storage.RoleRead,
		id: "list-tags", summary: "Tags, in the order of enrolment"}, s.listTags)
	query(s, route{method: http.MethodGet, path: "/v1/tags/{epc}", role: storage.RoleRead,
		id: "show-tag", summary: "One tag"}, s.showTag)
	query(s, route{method: http.MethodPatch, path: "/v1/tags/{epc}", role: storage.RoleAdmin,
		id: "label-tag", summary: "Change a tag's label"}, s.labelTag)
	query(s, route{method: http.MethodDelete, path: "/v1/tags/{epc}", role: storage.RoleAdmin,
		id: "revoke-tag", summary: "Revoke a tag, for good"}, s.onTag(s.store.RevokeTag))
	query(s, route{method: http.MethodPost, path: "/v1/tags/{epc}/reset", role: storage.RoleAdmin,
		id: "reset-tag", summary: "Forget the counter of a tag that has been wiped"}, s.onTag(s.Fleet.Reset))
	query(s, route{method: http.MethodPost, path: "/v1/tags", role: storage.RoleAdmin, status: http.StatusCreated,
		id: "enroll-tags", summary: "Enroll new tags, and get their secrets, once"}, s.enroll)
}

const tagCursor = "tag %d"

func (s *server) listTags(ctx context.Context, in *Paging) (*body[page[view.Tag]], error) {
	var after int64
	if err := in.scanCursor(tagCursor, &after); err != nil {
		return nil, err
	}
	tags, err := s.store.Tags(ctx, after, in.Limit+1)
	return pageOf(*in, tags, view.OfTag, func(t storage.Tag) string { return fmt.Sprintf(tagCursor, t.ID) }), err
}

type tagPath struct {
	EPC string `path:"epc" doc:"Hex, a URI or a Digital Link"`
}

func (s *server) showTag(ctx context.Context, in *tagPath) (*body[view.Tag], error) {
	tag, err := s.findTag(ctx, in.EPC)
	return &body[view.Tag]{view.OfTag(tag)}, err
}

type tagLabel struct {
	Label string `json:"label" doc:"Empty for none"`
}

func (s *server) labelTag(ctx context.Context, in *struct {
	EPC  string `path:"epc" doc:"Hex, a URI or a Digital Link"`
	Body tagLabel
}) (*body[view.Tag], error) {
	tag, err := s.findTag(ctx, in.EPC)
	if err != nil {
		return nil, err
	}
	if err := s.Fleet.Label(ctx, tag.EPC, in.Body.Label); err != nil {
		return nil, err
	}
	tag.Label = in.Body.Label
	return &body[view.Tag]{view.OfTag(tag)}, nil
}

func (s *server) onTag(change func(context.Context, epc.EPC) error) func(context.Context, *tagPath) (*struct{}, error) {
	return func(ctx context.Context, in *tagPath) (*struct{}, error) {
		tag, err := s.findTag(ctx, in.EPC)
		if err != nil {
			return nil, err
		}
		return &struct{}{}, change(ctx, tag.EPC)
	}
}

type enrolment struct {
	EPC       string   `json:"epc" doc:"The first tag's. The others count up from its serial number"`
	Count     int64    `json:"count,omitempty" minimum:"1" maximum:"10000" default:"1"`
	Transform string   `json:"transform,omitempty" default:"hmac"`
	Label     string   `json:"label,omitempty"`
	Doors     []string `json:"doors,omitempty" maxItems:"5"`
	Variant   string   `json:"variant,omitempty" maxLength:"32" doc:"A form of the transform, such as a tree's shape"`
}

type newTag struct {
	EPC       epc.Forms `json:"epc"`
	Transform string    `json:"transform"`
	Secret    string    `json:"secret" doc:"Hex"`
	Label     string    `json:"label"`
	Door      string    `json:"door,omitempty" doc:"A tag has one item for each of its doors"`
	Memory    string    `json:"memory,omitempty" doc:"Hex: what else the tag must hold"`
}

// newTags is a admin.Sink that collects an answer.
type newTags struct {
	Items []newTag `json:"items" nullable:"false"`
}

func (n *newTags) Write(r taglist.Row) error {
	n.Items = append(n.Items, newTag{r.EPC.Forms(), r.Transform, fmt.Sprintf("%X", r.Secret), r.Label, r.Door.String(), fmt.Sprintf("%X", r.Memory)})
	return nil
}

func (*newTags) Close() error { return nil }

func (s *server) enroll(ctx context.Context, in *body[enrolment]) (*body[newTags], error) {
	id, err := parseEPC(in.Body.EPC)
	if err != nil {
		return nil, err
	}
	first, err := s.Fleet.Bits(ctx, id)
	if err != nil {
		return nil, err
	}
	order := transforms.Order{Variant: in.Body.Variant, Doors: make([]transforms.DoorID, len(in.Body.Doors))}
	for i, text := range in.Body.Doors {
		if order.Doors[i], err = parseDoor(text); err != nil {
			return nil, err
		}
	}
	out := new(body[newTags])
	return out, s.Fleet.Enroll(ctx, admin.Enrolment{
		First: first, Count: in.Body.Count, Transform: in.Body.Transform, Label: in.Body.Label, Order: order,
	}, &out.Body)
}
