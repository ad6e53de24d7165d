package api

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// ListPaging has the binding's parameters for a list of queries or subscriptions. It is
// exported because huma reads no embedded struct that is not.
type ListPaging struct {
	PerPage int    `query:"perPage" minimum:"1" doc:"Without it, one page has the whole list"`
	Token   string `query:"nextPageToken" doc:"From the Link header of the page before"`
}

// A linkedPage is a part of a list, with the headers that lead to the next.
type linkedPage[T any] struct {
	Link    string `header:"Link"`
	Expires string `header:"GS1-Next-Page-Token-Expires"`
	Body    []T
}

// linkedPageOf cuts a page from a list, in the order of its keys. A token is the last key
// of the page before, so an item that is added or deleted meanwhile shifts no other.
func linkedPageOf[T any](all []T, key func(T) string, path string, in ListPaging) *linkedPage[T] {
	if in == (ListPaging{}) {
		return &linkedPage[T]{Body: all}
	}
	rest := slices.DeleteFunc(all, func(item T) bool { return key(item) <= in.Token })
	slices.SortFunc(rest, func(a, b T) int { return strings.Compare(key(a), key(b)) })
	if in.PerPage == 0 || len(rest) <= in.PerPage {
		return &linkedPage[T]{Body: rest}
	}
	params := url.Values{"perPage": {strconv.Itoa(in.PerPage)}}
	return &linkedPage[T]{nextLink(path, params, key(rest[in.PerPage-1])), tokenExpiry(), rest[:in.PerPage]}
}
