package api

import (
	"encoding/base64"
	"fmt"

	"github.com/danielgtaylor/huma/v2"
)

// Paging is the query parameters of every list. It is exported for huma, which
// skips embedded fields that are not.
type Paging struct {
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	Cursor string `query:"cursor" maxLength:"128" doc:"The next_cursor of the page before"`
}

type page[T any] struct {
	Items      []T    `json:"items" nullable:"false"`
	NextCursor string `json:"next_cursor,omitempty" doc:"Absent on the last page"`
}

// pageOf makes a page of rows, which were fetched with a limit one too high to
// learn whether more follow.
func pageOf[Row, View any](p Paging, rows []Row, view func(Row) View, cursor func(Row) string) *body[page[View]] {
	out := page[View]{Items: []View{}}
	if len(rows) > p.Limit {
		rows = rows[:p.Limit]
		out.NextCursor = base64.RawURLEncoding.EncodeToString([]byte(cursor(rows[p.Limit-1])))
	}
	for _, row := range rows {
		out.Items = append(out.Items, view(row))
	}
	return &body[page[View]]{out}
}

// scanCursor reads the cursor, if there is one, as fmt.Sscanf does.
func (p Paging) scanCursor(format string, into ...any) error {
	if p.Cursor == "" {
		return nil
	}
	text, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	if err == nil {
		_, err = fmt.Sscanf(string(text), format, into...)
	}
	if err != nil {
		return huma.Error400BadRequest("the cursor is not the next_cursor of a page of this list")
	}
	return nil
}
