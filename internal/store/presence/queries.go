package presence

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/places"
)

// A Spot is a reader, with the place that it has at present.
type Spot struct {
	places.Source
	Place places.Place
}

func (s *Spot) locate(layout places.Settings) { s.Place = layout.Of(s.Gateway, s.Reader) }

// A Tag is as much of one as presence shows.
type Tag struct {
	ID    int64
	EPC   epc.EPC
	Label string
}

// Whereabouts say where a tag is, or last was.
type Whereabouts struct {
	Tag    Tag
	Status Status
	Spot
	// Since is when the tag came to the place, and Seen when it was last known to be there.
	Since, Seen time.Time
}

// A Movement is an arrival, a move, a departure or a loss.
type Movement struct {
	ID   int64
	Kind Kind
	Time time.Time
	Tag  Tag
	// Spot is where the tag has come to, or else where it was.
	Spot
	// From is zero unless the tag has moved.
	From Spot
}

// A Filter selects whereabouts or movements. A zero field selects all. A move is selected by either end.
// A change of reader within a place is a move only to a filter that selects just one of its ends.
type Filter struct {
	Identity        *epc.Identity
	Gateway, Reader string // a reader stands for its antennas too
	// Place is a name, a read point or a business location.
	Place string
}

// tagConditions must come first, since a list refers to the first argument.
func (s Store) tagConditions(ctx context.Context, f Filter) (*store.Conditions, error) {
	where := new(store.Conditions)
	if f.Identity == nil {
		return where, nil
	}
	epcs, err := s.db.EPCsOf(ctx, *f.Identity)
	if err != nil {
		return nil, err
	}
	var blobs [][]byte
	for _, e := range epcs {
		blobs = append(blobs, e.Bytes())
	}
	list, arg := s.db.BlobList(blobs)
	where.Add(`w.tag_id IN (SELECT id FROM tags WHERE epc IN (SELECT value FROM `+list+`))`, arg)
	return where, nil
}

// selects reports whether the filter lets a spot pass.
func (s Store) selects(f Filter, spot Spot) bool {
	reader := s.db.Storable(f.Reader)
	return spot.Gateway != "" &&
		(f.Gateway == "" || f.Gateway == spot.Gateway) &&
		(f.Reader == "" || reader == spot.Reader || reader == places.WholeReader(spot.Reader)) &&
		(f.Place == "" || spot.Place.IsCalled(f.Place))
}

// A present tag was last known to be there when its gateway was last heard.
const selectWhereabouts = `SELECT w.tag_id, t.epc, t.label, w.status, w.gateway, w.reader, w.since, w.changed_at,
		(SELECT heard_at FROM stay_runs WHERE id = (SELECT run FROM stays WHERE id = w.stay))
	FROM whereabouts w JOIN tags t ON t.id = w.tag_id `

func scanWhereabouts(layout places.Settings) store.Scan[Whereabouts] {
	return func(rows *sql.Rows) (w Whereabouts, err error) {
		var heard time.Time
		err = rows.Scan(&w.Tag.ID, store.EPC(&w.Tag.EPC), &w.Tag.Label, &w.Status, &w.Gateway, &w.Reader,
			store.Time(&w.Since), store.Time(&w.Seen), store.Time(&heard))
		if heard.After(w.Seen) {
			w.Seen = heard
		}
		w.locate(layout)
		return w, err
	}
}

// LastSeen returns a tag's whereabouts. Unless it is present, a later read takes their place. If
// there is neither, the error is store.ErrNotFound.
func (s Store) LastSeen(ctx context.Context, layout places.Settings, tag Tag) (Whereabouts, error) {
	known, knownErr := store.First(ctx, s.db, scanWhereabouts(layout), selectWhereabouts+`WHERE w.tag_id = $1`, tag.ID)
	if known.Status == Present || knownErr != nil && !errors.Is(knownErr, store.ErrNotFound) {
		return known, knownErr
	}
	scan := func(rows *sql.Rows) (Whereabouts, error) {
		w := Whereabouts{Tag: tag, Status: OnlyRead}
		err := rows.Scan(&w.Gateway, &w.Reader, store.Time(&w.Seen))
		w.Since = w.Seen
		w.locate(layout)
		return w, err
	}
	const laterRead = `SELECT gateway, reader, read_at FROM reads WHERE tag_id = $1 AND read_at > $2
		ORDER BY read_at DESC, id DESC LIMIT 1`
	read, err := store.First(ctx, s.db, scan, laterRead, tag.ID, known.Seen.UnixMilli())
	if errors.Is(err, store.ErrNotFound) {
		return known, knownErr
	}
	return read, err
}

// MovementIDs returns the highest ID that retention has left no movement up to, and the highest of all.
func (s Store) MovementIDs(ctx context.Context) (pruned, newest int64, err error) {
	const query = `SELECT COALESCE((SELECT MIN(id) - 1 FROM movements), value), value
		FROM counters WHERE name = 'movements'`
	err = store.Each(ctx, s.db, func(rows *sql.Rows) error { return rows.Scan(&pruned, &newest) }, query)
	return pruned, newest, err
}

// Movements returns those after one ID and up to another, in order.
func (s Store) Movements(
	ctx context.Context, layout places.Settings, f Filter, after, through int64,
) (selected []Movement, err error) {
	where, err := s.tagConditions(ctx, f)
	if err != nil {
		return nil, err
	}
	where.Add(`w.id > ? AND w.id <= ?`, after, through)
	query := fmt.Sprintf(`SELECT w.id, kind, moved_at, tag_id, epc, label, gateway, reader, from_gateway, from_reader
		FROM movements w JOIN tags t ON t.id = tag_id %s ORDER BY w.id`, where)
	scan := func(rows *sql.Rows) error {
		var m Movement
		err := rows.Scan(&m.ID, &m.Kind, store.Time(&m.Time), &m.Tag.ID, store.EPC(&m.Tag.EPC), &m.Tag.Label,
			&m.Gateway, &m.Reader, &m.From.Gateway, &m.From.Reader)
		m.locate(layout)
		m.From.locate(layout)
		to, from := s.selects(f, m.Spot), s.selects(f, m.From)
		shown := to || from
		if m.Kind == handed {
			m.Kind, shown = Moved, to != from
		}
		if shown {
			selected = append(selected, m)
		}
		return err
	}
	err = store.Each(ctx, s.db, scan, query, where.Args()...)
	return selected, err
}
