package storage

import (
	"context"
	"fmt"

	"github.com/hip-portal/hip-portal/internal/store"
)

// SearchTags returns the tags whose label contains text, in any case, the newest
// first. Unless beforeID is zero, it starts at the first one that is older.
//
// Labels have no index, which every import would pay for and which would find only
// their beginnings. A text that few labels contain therefore costs a scan.
func (s *Store) SearchTags(ctx context.Context, text string, beforeID int64, limit int) ([]Tag, error) {
	where := new(store.Conditions)
	where.Add(`replaced = 0`)
	if beforeID != 0 {
		where.Add(`id < ?`, beforeID)
	}
	if text != "" {
		s.db().Contains(where, "label", text)
	}
	query := fmt.Sprintf(`%s %s ORDER BY id DESC LIMIT %d`, selectTags, where, limit)
	var tags []Tag
	err := s.db().View(ctx, func(q store.Querier) (err error) {
		tags, err = store.Collect(ctx, q, scanTag, query, where.Args()...)
		return err
	})
	return tags, err
}

// TagsNumbered returns the tags with these IDs, in any order.
func (s *Store) TagsNumbered(ctx context.Context, ids []int64) ([]Tag, error) {
	list, arg := s.db().IDList(ids)
	return store.Collect(ctx, s.db(), scanTag, selectTags+`WHERE id IN (SELECT value FROM `+list+`)`, arg)
}
