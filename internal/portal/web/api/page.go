package api

import (
	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// Paging is the query parameters of every list. It is exported for huma, which
// skips embedded fields that are not.
type Paging struct {
	Limit  pageSize   `query:"limit"`
	Cursor pageCursor `query:"cursor" doc:"The next_cursor of the page before"`
}

func (p Paging) paging() admin.Paging {
	return admin.Paging{Cursor: string(p.Cursor), Size: int(p.Limit)}
}

type pageSize int

// TransformSchema puts admin's limits into the OpenAPI document.
func (pageSize) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	s.Minimum = new(1.0)
	s.Maximum = new(float64(admin.APILimits.MaxPageSize))
	s.Default = admin.APILimits.PageSize
	return s
}

type pageCursor string

// TransformSchema puts admin's limit into the OpenAPI document.
func (pageCursor) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	s.MaxLength = new(admin.MaxCursor)
	return s
}

type page[T any] struct {
	Items      []T    `json:"items" nullable:"false"`
	NextCursor string `json:"next_cursor,omitempty" doc:"Absent on the last page"`
}

// pageOf returns the answer that shows a page.
func pageOf[Item, View any](p admin.Page[Item], viewOf func(Item) View) *body[page[View]] {
	return &body[page[View]]{page[View]{Items: viewsOf(p.Items, viewOf), NextCursor: p.Next}}
}

// viewsOf never returns nil, which JSON would show as null.
func viewsOf[Item, View any](items []Item, viewOf func(Item) View) []View {
	views := make([]View, len(items))
	for i, item := range items {
		views[i] = viewOf(item)
	}
	return views
}
