package presence

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/places"
)

const (
	// maxNamedReaders is the most readers that a statement names. SQLite refuses a far longer condition.
	maxNamedReaders = 200
	// siftBatch is how many tags one statement fetches for a filter that selects more readers.
	siftBatch = 1000
)

// List returns the active tags that have a status, in the order of their IDs, from the first after one.
func (s Store) List(
	ctx context.Context, layout places.Settings, status Status, f Filter, afterTag int64, limit int,
) ([]Whereabouts, error) {
	if f.Gateway == "" && f.Reader == "" && f.Place == "" {
		return s.listAt(ctx, layout, status, f, nil, afterTag, limit)
	}
	readers, err := s.readersWith(ctx, layout, status, f)
	if err != nil || len(readers) == 0 {
		return nil, err
	}
	if len(readers) <= maxNamedReaders {
		return s.listAt(ctx, layout, status, f, readers, afterTag, limit)
	}
	var selected []Whereabouts
	for {
		some, err := s.listAt(ctx, layout, status, f, nil, afterTag, siftBatch)
		if err != nil {
			return nil, err
		}
		for _, w := range some {
			if len(selected) < limit && s.selects(f, w.Spot) {
				selected = append(selected, w)
			}
		}
		if len(selected) == limit || len(some) < siftBatch {
			return selected, nil
		}
		afterTag = some[len(some)-1].Tag.ID
	}
}

// listAt is List for some readers, or for all if none is given. It leaves the filter's reader and place to its caller.
func (s Store) listAt(
	ctx context.Context, layout places.Settings, status Status, f Filter, readers []places.Source,
	afterTag int64, limit int,
) ([]Whereabouts, error) {
	where, err := s.tagConditions(ctx, f)
	if err != nil {
		return nil, err
	}
	statusColumn := `w.status`
	if f.Identity != nil {
		statusColumn += ` || ''` // which keeps SQLite from walking all tags of that status
	}
	where.Add(statusColumn+` = ? AND w.tag_id > ? AND t.revoked_at IS NULL`, string(status), afterTag)
	if len(readers) > 0 {
		addReaders(where, readers)
	} else if f.Gateway != "" {
		// The "||" keeps the planner on the index that has the order of the tags.
		where.Add(`w.gateway || '' = ?`, f.Gateway)
	}
	query := fmt.Sprintf(`%s %s ORDER BY w.tag_id LIMIT %d`, selectWhereabouts, where, limit)
	return store.Collect(ctx, s.db, scanWhereabouts(layout), query, where.Args()...)
}

// readersWith returns the selected readers at which a tag has a status. Readers are
// registered nowhere, so it finds them by skipping through the index.
func (s Store) readersWith(
	ctx context.Context, layout places.Settings, status Status, f Filter,
) ([]places.Source, error) {
	const query = `WITH RECURSIVE found (gateway, reader) AS (
			SELECT name, (SELECT MIN(reader) FROM whereabouts WHERE status = $1 AND gateway = name) FROM gateways
			UNION ALL
			SELECT gateway, (SELECT MIN(w.reader) FROM whereabouts w
				WHERE w.status = $1 AND w.gateway = found.gateway AND w.reader > found.reader)
			FROM found WHERE reader IS NOT NULL
		) SELECT gateway, reader FROM found WHERE reader IS NOT NULL`
	var readers []places.Source
	scan := func(rows *sql.Rows) error {
		var spot Spot
		err := rows.Scan(&spot.Gateway, &spot.Reader)
		spot.locate(layout)
		if s.selects(f, spot) {
			readers = append(readers, spot.Source)
		}
		return err
	}
	err := store.Each(ctx, s.db, scan, query, string(status))
	return readers, err
}

func addReaders(where *store.Conditions, readers []places.Source) {
	byGateway := map[string][]any{}
	for _, r := range readers {
		byGateway[r.Gateway] = append(byGateway[r.Gateway], r.Reader)
	}
	var (
		choices []string
		args    []any
	)
	for gateway, names := range byGateway {
		choices = append(choices, `w.gateway = ? AND w.reader IN (?`+strings.Repeat(", ?", len(names)-1)+`)`)
		args = append(append(args, gateway), names...)
	}
	where.Add(`(`+strings.Join(choices, " OR ")+`)`, args...)
}
