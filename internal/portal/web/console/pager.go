package console

import (
	"errors"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// A pager holds the links under a list. Either may be empty.
type pager struct{ First, Next string }

// paged returns the page that a request asks for, of the list that is shown at path. A
// link that is damaged or outdated leads to the first page.
func paged[T any](r *request, path string, list func(admin.Paging) (admin.Page[T], error)) ([]T, pager, error) {
	query := r.URL.Query()
	query.Del("done")
	found, err := list(admin.Paging{Cursor: query.Get("from")})
	if errors.Is(err, admin.ErrCursor) {
		query.Del("from")
		found, err = list(admin.Paging{})
	}
	var links pager
	if query.Has("from") {
		query.Del("from")
		links.First = path + "?" + query.Encode()
	}
	if found.Next != "" {
		query.Set("from", found.Next)
		links.Next = path + "?" + query.Encode()
	}
	return found.Items, links, err
}
