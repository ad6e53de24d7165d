package admin

import (
	"context"
	"errors"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	maxSearch = 512
	// A search of this many bytes that names a tag is not also looked for in the labels,
	// which takes a scan. A shorter one may well be meant as a label.
	surelyNoLabel = 16

	searchCursor cursor = "search %d"
)

// A Match is a tag that a search has found.
type Match struct {
	storage.Tag
	// By is "EPC" or "HIT", or empty if the label matched.
	By string
}

// SearchTags lists the tags that a text names as an EPC or a HIT, and then those whose
// label contains it, the newest first. An empty text matches all.
func (s *Service) SearchTags(ctx context.Context, text string, p Paging) (Page[Match], error) {
	// A scanner separates the values of an element string with the control character GS.
	if !isLine(strings.ReplaceAll(text, "\x1d", " "), maxSearch) {
		return Page[Match]{}, Invalid.errorf("a search is one line of at most %d bytes", maxSearch)
	}
	var before int64
	if err := searchCursor.read(p, &before); err != nil {
		return Page[Match]{}, err
	}
	var matches []Match
	if text != "" && p.Cursor == "" {
		var err error
		matches, err = s.tagsNamed(ctx, text)
		if err != nil {
			return Page[Match]{}, err
		}
	}
	if len(matches) > 0 && len(text) >= surelyNoLabel {
		return Page[Match]{Items: matches}, nil
	}
	fetch := func(limit int) ([]storage.Tag, error) { return s.store.SearchTags(ctx, text, before, limit) }
	labelled, err := pageOf(s.limits, p, fetch, func(t storage.Tag) string { return searchCursor.write(t.ID) })
	for _, tag := range labelled.Items {
		matches = append(matches, Match{Tag: tag})
	}
	return Page[Match]{Items: matches, Next: labelled.Next}, err
}

// tagsNamed returns the tags that a text names as an EPC or a HIT. 32 hex digits can be both.
func (s *Service) tagsNamed(ctx context.Context, text string) ([]Match, error) {
	var matches []Match
	if id, err := epc.ParseIdentity(text); err == nil {
		ids := []epc.Identity{id}
		if barcode, ok := asBarcode(id); ok {
			ids = append(ids, barcode)
		}
		tags, err := s.store.TagsOf(ctx, ids...)
		if err != nil {
			return nil, err
		}
		for _, tag := range tags {
			matches = append(matches, Match{tag, "EPC"})
		}
	}
	hit, err := hip.ParseHIT(text)
	if err != nil {
		return matches, nil
	}
	read, err := s.store.Resolve(ctx, hit)
	if errors.Is(err, storage.ErrNotFound) {
		return matches, nil
	}
	if err != nil {
		return nil, err
	}
	tag, err := s.store.Tag(ctx, read.EPC)
	return append(matches, Match{tag, "HIT"}), err
}
