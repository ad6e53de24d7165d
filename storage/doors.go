package storage

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"math"
	"time"
)

// The limits of doors.
const (
	maxDoorsPerTag = 5
	maxTimeLimit   = time.Second
)

// A Door is a set of tags, each with a key of its own for it.
type Door struct {
	ID    uint32
	Label string
	// TimeLimit is how long a tag may take to answer.
	TimeLimit time.Duration
	// Gateways serve the door. Unless it is Restricted, all others do too.
	Gateways   []string
	Restricted bool
	CreatedAt  time.Time
}

// A DoorChange leaves alone what it has a nil for.
type DoorChange struct {
	Label      *string
	TimeLimit  *time.Duration
	Restricted *bool
	Gateways   []string // replace the door's, if Restricted is set
}

func checkDoorID(id uint32) error {
	if id == 0 || id == math.MaxUint32 {
		return fmt.Errorf("%w door: 00000000 and FFFFFFFF are reserved", ErrInvalid)
	}
	return nil
}

// AddDoor creates a door. By default any gateway serves it, within 1 ms.
func (s *Store) AddDoor(ctx context.Context, id uint32, change DoorChange) error {
	return s.changeDoor(ctx, "add door", id, change, ErrExists, `INSERT INTO doors (id, created_at) VALUES ($1, $2) ON CONFLICT (id) DO NOTHING`, now())
}

// ChangeDoor changes a door that exists.
func (s *Store) ChangeDoor(ctx context.Context, id uint32, change DoorChange) error {
	if change.Label == nil && change.TimeLimit == nil && change.Restricted == nil {
		if err := checkDoorID(id); err != nil {
			return err
		}
		_, err := s.Door(ctx, id)
		return err
	}
	return s.changeDoor(ctx, "change door", id, change, ErrNotFound, `UPDATE doors SET label = label WHERE id = $1`)
}

func (s *Store) changeDoor(ctx context.Context, action string, id uint32, c DoorChange, ifNone error, first string, args ...any) error {
	if err := checkDoorID(id); err != nil {
		return err
	}
	var limit *int64
	if c.TimeLimit != nil {
		if limit = new(c.TimeLimit.Microseconds()); *limit < 1 || *c.TimeLimit > maxTimeLimit {
			return fmt.Errorf("%w time limit: it is from 1µs to %v", ErrInvalid, maxTimeLimit)
		}
	}
	return s.change(ctx, action, c.describe(id), func(t tx) error {
		if _, err := t.advance(ctx, accessCounter, 1); err != nil {
			return err
		}
		if changed, err := t.changed(ctx, first, append([]any{int64(id)}, args...)...); err != nil || !changed {
			return cmp.Or(err, fmt.Errorf("door %08X %w", id, ifNone))
		}
		_, err := t.ExecContext(ctx, `UPDATE doors SET label = COALESCE($2, label), limit_us = COALESCE($3, limit_us),
			restricted = COALESCE($4, restricted) WHERE id = $1`, int64(id), c.Label, limit, c.Restricted)
		if err != nil || c.Restricted == nil {
			return err
		}
		return setDoorGateways(ctx, t, id, c.Gateways)
	})
}

func (c DoorChange) describe(id uint32) string {
	text := fmt.Sprintf("%08X", id)
	if c.Label != nil {
		text += fmt.Sprintf(", label %q", *c.Label)
	}
	if c.TimeLimit != nil {
		text += fmt.Sprintf(", time limit %v", *c.TimeLimit)
	}
	switch {
	case c.Restricted == nil:
		return text
	case *c.Restricted && len(c.Gateways) == 0:
		return text + ", no gateway"
	case *c.Restricted:
		return fmt.Sprintf("%s, gateways %v", text, c.Gateways)
	}
	return text + ", any gateway"
}

func setDoorGateways(ctx context.Context, t tx, door uint32, names []string) error {
	if _, err := t.ExecContext(ctx, `DELETE FROM door_gateways WHERE door = $1`, int64(door)); err != nil {
		return err
	}
	for _, name := range names {
		if err := checkName("gateway", name); err != nil {
			return err
		}
		known, err := t.changed(ctx, `INSERT INTO door_gateways (door, gateway) SELECT $1, name FROM gateways WHERE name = $2 AND revoked_at IS NULL
			ON CONFLICT (door, gateway) DO UPDATE SET door = excluded.door`, int64(door), name)
		if err != nil || !known {
			return cmp.Or(err, fmt.Errorf("gateway %q %w", name, ErrNotFound))
		}
	}
	return nil
}

// Doors returns the next doors after an ID, in the order of IDs.
func (s *Store) Doors(ctx context.Context, afterID uint32, limit int) ([]Door, error) {
	var doors []Door
	err := each(ctx, s.db, func(rows *sql.Rows) error {
		var (
			d       Door
			gateway sql.NullString
		)
		if err := rows.Scan(&d.ID, &d.Label, &d.TimeLimit, &d.Restricted, timeColumn{&d.CreatedAt}, &gateway); err != nil {
			return err
		}
		if len(doors) == 0 || doors[len(doors)-1].ID != d.ID {
			doors = append(doors, d)
		}
		if last := &doors[len(doors)-1]; gateway.Valid {
			last.Gateways = append(last.Gateways, gateway.String)
		}
		return nil
	}, `SELECT id, label, limit_us * 1000, restricted, created_at, gateway
	    FROM (SELECT * FROM doors WHERE id > $1 ORDER BY id LIMIT $2) AS d
	    LEFT JOIN door_gateways ON door = id ORDER BY id, gateway`, int64(afterID), limit)
	return doors, err
}

// Door returns one door.
func (s *Store) Door(ctx context.Context, id uint32) (Door, error) {
	doors, err := s.Doors(ctx, id-1, 1)
	if err != nil || len(doors) == 0 || doors[0].ID != id {
		return Door{}, cmp.Or(err, fmt.Errorf("door %08X %w", id, ErrNotFound))
	}
	return doors[0], nil
}
