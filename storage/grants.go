package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"
)

// A Grant says that a tag has a key for a door. An import makes it.
type Grant struct {
	Tag         Tag
	Door        uint32
	GrantedAt   time.Time
	WithdrawnAt time.Time // zero while the tag may enter
}

func (s *Store) grants(ctx context.Context, rest string, args ...any) ([]Grant, error) {
	return collect(ctx, s.db, func(rows *sql.Rows) (g Grant, err error) {
		err = rows.Scan(append(g.Tag.columns(), &g.Door, timeColumn{&g.GrantedAt}, timeColumn{&g.WithdrawnAt})...)
		return g, err
	}, `SELECT tags.`+tagColumns+`, door, granted_at, withdrawn_at FROM grants JOIN tags ON tags.id = tag_id `+rest, args...)
}

// DoorGrants returns a door's next grants after a tag, in the order of tags.
func (s *Store) DoorGrants(ctx context.Context, door uint32, afterTagID int64, limit int) ([]Grant, error) {
	return s.grants(ctx, `WHERE door = $1 AND tag_id > $2 AND replaced = 0 ORDER BY tag_id LIMIT $3`, int64(door), afterTagID, limit)
}

// TagGrants returns a tag's grants.
func (s *Store) TagGrants(ctx context.Context, tagID int64) ([]Grant, error) {
	return s.grants(ctx, `WHERE tag_id = $1 ORDER BY door`, tagID)
}

// Withdraw closes a door to a tag. Once it returns, no portal accepts the tag
// there. Withdrawing again changes nothing.
func (s *Store) Withdraw(ctx context.Context, door uint32, tagID int64) error {
	return s.change(ctx, "withdraw", grantName(door, tagID), func(t tx) error {
		withdraw := `UPDATE grants SET withdrawn_at = $3 WHERE door = $1 AND tag_id = $2 AND withdrawn_at IS NULL`
		if err := t.updateGrant(ctx, door, tagID, withdraw, now()); err != nil {
			return err
		}
		// Wait for any Record that still saw the grant.
		_, err := t.advance(ctx, readCounter, 0)
		return err
	})
}

// RestoreGrant undoes Withdraw, so the key in the tag works again. It returns
// ErrNotFound if the tag never had a key for the door.
func (s *Store) RestoreGrant(ctx context.Context, door uint32, tagID int64) error {
	return s.change(ctx, "grant", grantName(door, tagID)+", with its earlier key", func(t tx) error {
		// Imports count a tag's doors under this lock too.
		if _, err := t.advance(ctx, tagCounter, 0); err != nil {
			return err
		}
		restore := `UPDATE grants SET withdrawn_at = NULL WHERE door = $1 AND tag_id = $2 AND withdrawn_at IS NOT NULL`
		if err := t.updateGrant(ctx, door, tagID, restore); err != nil {
			return err
		}
		var doors int
		err := t.QueryRowContext(ctx, `SELECT COUNT(*) FROM grants WHERE tag_id = $1 AND withdrawn_at IS NULL`, tagID).Scan(&doors)
		if err == nil && doors > maxDoorsPerTag {
			err = fmt.Errorf("%w grant: a tag has room for %d doors", ErrInvalid, maxDoorsPerTag)
		}
		return err
	})
}

// updateGrant runs a statement whose $1 is the door and whose $2 is the tag. If the
// grant exists and the statement touches no row, the error is errUnchanged.
func (t tx) updateGrant(ctx context.Context, door uint32, tagID int64, statement string, args ...any) error {
	key := []any{int64(door), tagID}
	_, err := first(collect(ctx, t, scanOne[int64], `SELECT id FROM grants WHERE door = $1 AND tag_id = $2`, key...))
	if errors.Is(err, ErrNotFound) {
		return fmt.Errorf("a key of this tag for door %08X is %w", door, err)
	}
	if err != nil {
		return err
	}
	return t.mustChange(ctx, statement, append(key, args...)...)
}

func grantName(door uint32, tagID int64) string {
	return fmt.Sprintf("door %08X, %s", door, tagName(tagID))
}
