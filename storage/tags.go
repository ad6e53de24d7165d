package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
)

// A Tag is an enrolled tag. Tags are never deleted, and a later one has a
// higher ID.
type Tag struct {
	ID         int64
	EPC        epc.EPC
	Transform  string
	Label      string
	EnrolledAt time.Time
	RevokedAt  time.Time // zero while the tag is active
}

const (
	tagColumns = `id, epc, transform, label, enrolled_at, revoked_at`
	selectTags = `SELECT ` + tagColumns + ` FROM tags `
)

// columns returns where a scan puts tagColumns.
func (t *Tag) columns() []any {
	return []any{&t.ID, store.EPC(&t.EPC), &t.Transform, &t.Label, store.Time(&t.EnrolledAt), store.Time(&t.RevokedAt)}
}

func scanTag(rows *sql.Rows) (t Tag, err error) {
	err = rows.Scan(t.columns()...)
	return t, err
}

// Tag returns the latest tag with this EPC, active or revoked.
func (s *Store) Tag(ctx context.Context, e epc.EPC) (Tag, error) { return latestTag(ctx, s.db(), e) }

func latestTag(ctx context.Context, q store.Querier, e epc.EPC) (Tag, error) {
	tag, err := store.First(ctx, q, scanTag, selectTags+`WHERE epc = $1 AND replaced = 0`, e.Bytes())
	if errors.Is(err, ErrNotFound) {
		err = fmt.Errorf("tag %s %w", e, err)
	}
	return tag, err
}

// TagsAmong returns the latest tag of each of these EPCs that has one, in the order
// of enrolment.
func (s *Store) TagsAmong(ctx context.Context, epcs []epc.EPC) ([]Tag, error) {
	list, arg := s.epcList(epcs)
	// The "+ 0" keeps the planner from walking the whole table in ID order.
	query := selectTags + `WHERE epc IN (SELECT value FROM ` + list + `) AND replaced = 0 ORDER BY id + 0`
	return store.Collect(ctx, s.db(), scanTag, query, arg)
}

// TagsOf returns the latest tag of each EPC that has one of these identities, with whatever
// date or other data, in the order of enrolment.
func (s *Store) TagsOf(ctx context.Context, ids ...epc.Identity) ([]Tag, error) {
	epcs, err := s.db().EPCsOf(ctx, ids...)
	if err != nil {
		return nil, err
	}
	return s.TagsAmong(ctx, epcs)
}

// epcList returns a table of EPCs for a query, as store.DB.BlobList does.
func (s *Store) epcList(epcs []epc.EPC) (table string, arg any) {
	blobs := make([][]byte, len(epcs))
	for i, e := range epcs {
		blobs[i] = e.Bytes()
	}
	return s.db().BlobList(blobs)
}

// Tags returns the next tags after an ID, in the order of enrolment. It leaves
// out revoked tags whose EPC has been enrolled anew.
func (s *Store) Tags(ctx context.Context, afterID int64, limit int) ([]Tag, error) {
	const query = selectTags + `WHERE id > $1 AND replaced = 0 ORDER BY id LIMIT $2`
	return store.Collect(ctx, s.db(), scanTag, query, afterID, limit)
}

// TagIsActive reports whether the tag with this ID has not been revoked.
func (s *Store) TagIsActive(ctx context.Context, id int64) (bool, error) {
	return store.Value[bool](ctx, s.db(), `SELECT revoked_at IS NULL FROM tags WHERE id = $1`, id)
}

// RevokeTag revokes a tag for good. Once it returns, no portal accepts the
// tag. Revoking it again changes nothing.
func (s *Store) RevokeTag(ctx context.Context, e epc.EPC) error {
	const revoke = `UPDATE tags SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL`
	return s.db().Restrict(ctx, func(tx *store.Tx) error {
		tag, err := latestTag(ctx, tx, e)
		if err != nil {
			return err
		}
		if err := tx.MustAffect(ctx, store.ErrUnchanged, revoke, tag.ID, store.Now()); err != nil {
			return err
		}
		return tx.Audit(ctx, "revoke tag", store.TagName(tag.ID))
	})
}

// LabelTag replaces the label of the latest tag with this EPC, and nothing else.
func (s *Store) LabelTag(ctx context.Context, e epc.EPC, label string) error {
	const relabel = `UPDATE tags SET label = $2 WHERE id = $1 AND label <> $2`
	return s.db().Write(ctx, func(tx *store.Tx) error {
		tag, err := latestTag(ctx, tx, e)
		if err != nil {
			return err
		}
		if err := tx.MustAffect(ctx, store.ErrUnchanged, relabel, tag.ID, label); err != nil {
			return err
		}
		return tx.Audit(ctx, "relabel tag", store.TagName(tag.ID))
	})
}

// StatefulTags counts, for each transform, the active tags whose state has been
// stored with them.
func (s *Store) StatefulTags(ctx context.Context) (map[string]int64, error) {
	const query = `SELECT transform, COUNT(*) FROM states JOIN tags ON id = tag_id
		WHERE revoked_at IS NULL GROUP BY transform`
	counts := map[string]int64{}
	addRow := func(rows *sql.Rows) error {
		var (
			transform string
			count     int64
		)
		err := rows.Scan(&transform, &count)
		counts[transform] = count
		return err
	}
	err := store.Each(ctx, s.db(), addRow, query)
	return counts, err
}
