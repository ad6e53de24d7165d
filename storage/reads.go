package storage

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// A Read is an accepted exchange. Reads commit in the order of their IDs.
type Read struct {
	ID              int64
	HIT             [16]byte
	EPC             epc.EPC
	Label           string
	Transform       string
	Gateway, Reader string
	Time            time.Time
	Door            uint32 // zero for none
	Retries         uint8  // runs that the tag had to abandon before this one
	Data            []byte // what the tag sent beside its proof
}

const selectReads = `
	SELECT r.id, r.hit, t.epc, t.label, t.transform, r.gateway, r.reader, r.read_at, r.door, r.retries, r.data
	FROM reads r JOIN tags t ON t.id = r.tag_id `

func scanRead(rows *sql.Rows) (r Read, err error) {
	var hit sql.RawBytes
	err = rows.Scan(&r.ID, &hit, epcColumn{&r.EPC}, &r.Label, &r.Transform, &r.Gateway, &r.Reader, timeColumn{&r.Time}, &r.Door, &r.Retries, &r.Data)
	copy(r.HIT[:], hit)
	return r, err
}

// Resolve returns the first read that proved a HIT, or ErrNotFound.
func (s *Store) Resolve(ctx context.Context, hit [16]byte) (Read, error) {
	// The "+ 0" keeps the planner from walking the whole table in ID order.
	return first(collect(ctx, s.db, scanRead, selectReads+`WHERE r.hit = $1 ORDER BY r.id + 0 LIMIT 1`, hit[:]))
}

// RecordedProof returns the tag and the door of a presentation's read, or
// ErrNotFound. Record takes the result as another attempt of that presentation.
func (s *Store) RecordedProof(ctx context.Context, gateway string, presentation uint64, hit [16]byte) (Proof, error) {
	scan := func(rows *sql.Rows) (Proof, error) {
		p := Proof{HIT: hit, Presentation: presentation, Gateway: gateway}
		err := rows.Scan(&p.TagID, &p.Door, &p.Reader)
		return p, err
	}
	// The "|| ''" keeps the planner from walking all of the gateway's reads.
	return first(collect(ctx, s.db, scan,
		`SELECT tag_id, door, reader FROM reads WHERE hit = $1 AND presentation = $2 AND gateway || '' = $3`,
		hit[:], int64(presentation), gateway))
}

// A ReadFilter selects reads. A zero field selects all.
type ReadFilter struct {
	EPCs    []epc.EPC // any of them
	Gateway string
	Reader  string
	Door    uint32
	// Since is inclusive and Until is exclusive.
	Since, Until time.Time
}

// A ReadPosition is a read's place in the order of time.
type ReadPosition struct {
	Time time.Time
	ID   int64
}

// Reads returns reads from the newest to the oldest. Unless before is zero, it
// starts at the first one that is older.
func (s *Store) Reads(ctx context.Context, filter ReadFilter, before ReadPosition, limit int) ([]Read, error) {
	where, err := s.conditions(ctx, filter)
	if err != nil {
		return nil, err
	}
	if before != (ReadPosition{}) {
		where.add(`(r.read_at, r.id) < (?, ?)`, before.Time.UnixMilli(), before.ID)
	}
	return collect(ctx, s.db, scanRead,
		fmt.Sprintf(`%s %s ORDER BY r.read_at DESC, r.id DESC LIMIT %d`, selectReads, where, limit), where.args...)
}

// ReadsBetween returns the reads with afterID < ID ≤ throughID, in the order in
// which they were committed.
func (s *Store) ReadsBetween(ctx context.Context, filter ReadFilter, afterID, throughID int64) ([]Read, error) {
	where, err := s.conditions(ctx, filter)
	if err != nil {
		return nil, err
	}
	where.add(`r.id > ? AND r.id <= ?`, afterID, throughID)
	return collect(ctx, s.db, scanRead, fmt.Sprintf(`%s %s ORDER BY r.id`, selectReads, where), where.args...)
}

func (s *Store) conditions(ctx context.Context, f ReadFilter) (*conditions, error) {
	where := new(conditions)
	if len(f.EPCs) > 0 {
		// An EPC has one tag, unless it was enrolled anew. Naming the IDs lets
		// the usual case walk the index in the order of time.
		ids, err := s.tagIDsOf(ctx, f.EPCs)
		if err != nil {
			return nil, err
		}
		addIn(where, "r.tag_id", ids)
	}
	if f.Gateway != "" {
		where.add(`r.gateway = ?`, f.Gateway)
	}
	if f.Reader != "" {
		where.add(`r.reader = ?`, f.Reader)
	}
	if f.Door != 0 {
		where.add(`r.door = ?`, int64(f.Door))
	}
	if !f.Since.IsZero() {
		where.add(`r.read_at >= ?`, ceilMilli(f.Since))
	}
	if !f.Until.IsZero() {
		where.add(`r.read_at < ?`, ceilMilli(f.Until))
	}
	return where, nil
}

func (s *Store) tagIDsOf(ctx context.Context, epcs []epc.EPC) ([]int64, error) {
	list, arg := s.epcList(epcs)
	return collect(ctx, s.db, scanOne[int64], `SELECT id FROM tags WHERE epc IN (SELECT value FROM `+list+`)`, arg)
}

func ceilMilli(t time.Time) int64 { return t.Add(time.Millisecond - 1).UnixMilli() }
