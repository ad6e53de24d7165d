package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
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

const tagColumns = `id, epc, transform, label, enrolled_at, revoked_at`

func (t *Tag) columns() []any {
	return []any{&t.ID, epcColumn{&t.EPC}, &t.Transform, &t.Label, timeColumn{&t.EnrolledAt}, timeColumn{&t.RevokedAt}}
}

func scanTag(rows *sql.Rows) (t Tag, err error) {
	err = rows.Scan(t.columns()...)
	return t, err
}

// Tag returns the latest tag with this EPC, active or revoked.
func (s *Store) Tag(ctx context.Context, e epc.EPC) (Tag, error) {
	tag, err := first(collect(ctx, s.db, scanTag,
		`SELECT `+tagColumns+` FROM tags WHERE epc = $1 AND replaced = 0`, e.Bytes()))
	if errors.Is(err, ErrNotFound) {
		err = fmt.Errorf("tag %s %w", e, err)
	}
	return tag, err
}

// TagsAmong returns the latest tag of each of these EPCs that has one, in the order
// of enrolment.
func (s *Store) TagsAmong(ctx context.Context, epcs []epc.EPC) ([]Tag, error) {
	list, arg := s.epcList(epcs)
	return collect(ctx, s.db, scanTag,
		`SELECT `+tagColumns+` FROM tags WHERE epc IN (SELECT value FROM `+list+`) AND replaced = 0 ORDER BY id + 0`, arg)
}

func (s *Store) epcList(epcs []epc.EPC) (table string, arg any) {
	blobs := make([][]byte, len(epcs))
	for i, e := range epcs {
		blobs[i] = e.Bytes()
	}
	return s.engine.blobList(blobs)
}

// Tags returns the next tags after an ID, in the order of enrolment. It leaves
// out revoked tags whose EPC has been enrolled anew.
func (s *Store) Tags(ctx context.Context, afterID int64, limit int) ([]Tag, error) {
	return collect(ctx, s.db, scanTag,
		`SELECT `+tagColumns+` FROM tags WHERE id > $1 AND replaced = 0 ORDER BY id LIMIT $2`, afterID, limit)
}

// TagIsActive reports whether the tag with this ID has not been revoked.
func (s *Store) TagIsActive(ctx context.Context, id int64) (bool, error) {
	return first(collect(ctx, s.db, scanOne[bool], `SELECT revoked_at IS NULL FROM tags WHERE id = $1`, id))
}

// RevokeTag revokes a tag for good. Once it returns, no portal accepts the
// tag. Revoking it again changes nothing.
func (s *Store) RevokeTag(ctx context.Context, e epc.EPC) error {
	return s.write(ctx, func(t tx) error {
		id, err := t.updateTag(ctx, e, `UPDATE tags SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL`, now())
		if err != nil {
			return err
		}
		// Wait for any Record that still saw the tag as active.
		if _, err := t.advance(ctx, readCounter, 0); err != nil {
			return err
		}
		return t.audit(ctx, "revoke tag", tagName(id))
	})
}

// LabelTag replaces the label of the latest tag with this EPC, and nothing else.
func (s *Store) LabelTag(ctx context.Context, e epc.EPC, label string) error {
	return s.write(ctx, func(t tx) error {
		id, err := t.updateTag(ctx, e, `UPDATE tags SET label = $2 WHERE id = $1 AND label <> $2`, label)
		if err != nil {
			return err
		}
		return t.audit(ctx, "relabel tag", tagName(id))
	})
}

// updateTag runs a statement whose $1 is the ID of the latest tag with this EPC, and
// returns that ID. If the statement touches no row, the error is errUnchanged.
func (t tx) updateTag(ctx context.Context, e epc.EPC, statement string, value any) (int64, error) {
	id, err := first(collect(ctx, t, scanOne[int64], `SELECT id FROM tags WHERE epc = $1 AND replaced = 0`, e.Bytes()))
	if errors.Is(err, ErrNotFound) {
		return 0, fmt.Errorf("tag %s %w", e, err)
	}
	if err != nil {
		return 0, err
	}
	return id, t.mustChange(ctx, statement, id, value)
}

// StatefulTags counts, for each transform, the active tags whose state has been
// stored with them.
func (s *Store) StatefulTags(ctx context.Context) (map[string]int64, error) {
	counts := map[string]int64{}
	err := each(ctx, s.db, func(rows *sql.Rows) error {
		var (
			transform string
			count     int64
		)
		err := rows.Scan(&transform, &count)
		counts[transform] = count
		return err
	}, `SELECT transform, COUNT(*) FROM states JOIN tags ON id = tag_id WHERE revoked_at IS NULL GROUP BY transform`)
	return counts, err
}
