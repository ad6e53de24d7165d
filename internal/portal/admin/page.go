package admin

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// MaxCursor is the most bytes in a cursor.
const MaxCursor = 128

// ErrCursor is the Malformed error of a cursor that no page of the list has given.
var ErrCursor = Malformed.errorf("the cursor is not the next_cursor of a page of this list")

// Paging asks for one page of a list. The zero value asks for the first.
type Paging struct {
	// Cursor is the Next of the page before.
	Cursor string
	// Size is zero for Limits.PageSize.
	Size int
}

// A Page is a part of a list.
type Page[T any] struct {
	Items []T
	// Next is the cursor of the page that follows. It is empty on the last.
	Next string
}

// A List is an operation that returns a page.
type List[T any] = func(context.Context, Paging) (Page[T], error)

// All yields the items of every page of a list. It stops after an error.
func All[T any](ctx context.Context, list List[T]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var paging Paging
		for {
			page, err := list(ctx, paging)
			if err != nil {
				var none T
				yield(none, err)
				return
			}
			for _, item := range page.Items {
				if !yield(item, nil) {
					return
				}
			}
			if page.Next == "" {
				return
			}
			paging.Cursor = page.Next
		}
	}
}

// First yields that many items of a list, or all for zero. It fetches no more than it needs.
func First[T any](ctx context.Context, count uint, list List[T]) iter.Seq2[T, error] {
	if count == 0 {
		return All(ctx, list)
	}
	return All(ctx, func(ctx context.Context, p Paging) (Page[T], error) {
		p.Size = int(min(count, uint(CommandLineLimits.PageSize)))
		page, err := list(ctx, p)
		count -= uint(len(page.Items))
		if count == 0 {
			page.Next = ""
		}
		return page, err
	})
}

// A cursor is a format, as for fmt.Sprintf, of the key of a page's last item. Clients
// keep cursors, so a released format must not change.
type cursor string

// write takes a value for each verb of the format.
func (c cursor) write(key ...any) string {
	return base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, string(c), key...))
}

// read takes a pointer for each verb of the format. It leaves them alone on the first page.
func (c cursor) read(p Paging, key ...any) error {
	if p.Cursor == "" {
		return nil
	}
	if len(p.Cursor) > MaxCursor {
		return ErrCursor
	}
	text, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	if err != nil {
		return ErrCursor
	}
	if _, err := fmt.Sscanf(string(text), string(c), key...); err != nil {
		return ErrCursor
	}
	return nil
}

// pageOf has fetch return one item more than the page holds, to learn whether another
// page follows. cursorAfter returns the cursor of the page that follows an item.
func pageOf[T any](l Limits, p Paging, fetch func(int) ([]T, error), cursorAfter func(T) string) (Page[T], error) {
	size := cmp.Or(p.Size, l.PageSize)
	if size < 1 || size > l.MaxPageSize {
		return Page[T]{}, Invalid.errorf("a page has 1 to %d items", l.MaxPageSize)
	}
	items, err := fetch(size + 1)
	if err != nil {
		return Page[T]{}, err
	}
	return cutPage(items, size, cursorAfter), nil
}

// cutPage returns the first items as a page, which has a cursor if any are left over.
func cutPage[T any](items []T, size int, cursorAfter func(T) string) Page[T] {
	if len(items) <= size {
		return Page[T]{Items: items}
	}
	return Page[T]{Items: items[:size], Next: cursorAfter(items[size-1])}
}

// pageByName pages through a short list that is in memory as a whole.
func pageByName[T any](l Limits, p Paging, c cursor, all []T, name func(T) string) (Page[T], error) {
	var after string
	if err := c.read(p, &after); err != nil {
		return Page[T]{}, err
	}
	rest := slices.DeleteFunc(all, func(item T) bool { return name(item) <= after })
	slices.SortFunc(rest, func(a, b T) int { return strings.Compare(name(a), name(b)) })
	fetch := func(int) ([]T, error) { return rest, nil }
	return pageOf(l, p, fetch, func(item T) string { return c.write(name(item)) })
}
