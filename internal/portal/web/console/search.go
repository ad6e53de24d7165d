package console

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/storage"
)

const maxSearch = 512

type search struct {
	Text  string
	Found []found
	Pager pager
}

type found struct {
	storage.Tag
	By string // "EPC" or "HIT", unless the label matched
}

func (c *console) tags(ctx context.Context, v *visit) (page, error) {
	s := search{Text: strings.TrimSpace(v.URL.Query().Get("q"))}
	if len(s.Text) > maxSearch || !utf8.ValidString(s.Text) || strings.ContainsFunc(s.Text, unicode.IsControl) {
		return page{}, invalid(fmt.Errorf("a search is one line of at most %d bytes", maxSearch))
	}
	var err error
	if s.Text != "" && v.cursor() == "" {
		s.Found, err = c.named(ctx, s.Text)
	}
	// A text that names a tag is spared the scan of the labels, unless it is so
	// short that it may well be meant as one.
	if err == nil && (len(s.Found) == 0 || len(s.Text) < 16) {
		var tags []storage.Tag
		tags, err = c.store.SearchTags(ctx, s.Text, v.cursorNumber(), pageSize+1)
		tags, s.Pager = paged(v, "/tags", tags, func(t storage.Tag) string { return strconv.FormatInt(t.ID, 10) })
		for _, tag := range tags {
			s.Found = append(s.Found, found{Tag: tag})
		}
	}
	return page{template: "tags", Title: "Tags", Section: "tags", Data: s}, err
}

// named returns the tags that a text names as an EPC or a HIT. 32 hex digits can be both.
func (c *console) named(ctx context.Context, text string) (all []found, _ error) {
	if id, err := epc.ParseIdentity(text); err == nil {
		tags, err := c.store.TagsAmong(ctx, id.Encodings())
		if err != nil {
			return nil, err
		}
		for _, tag := range tags {
			all = append(all, found{tag, "EPC"})
		}
	}
	hit, err := hip.ParseHIT(text)
	if err != nil {
		return all, nil
	}
	read, err := c.store.Resolve(ctx, hit)
	if errors.Is(err, storage.ErrNotFound) {
		return all, nil
	}
	if err != nil {
		return nil, err
	}
	tag, err := c.store.Tag(ctx, read.EPC)
	return append(all, found{tag, "HIT"}), err
}
