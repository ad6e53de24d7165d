package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/people"
)

// A Read is an accepted exchange. The reads of different portals can commit out of the
// order of their IDs, so follow them only as far as Revisions.Reads.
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
	// Granted says that the tag was let through Door.
	Granted bool
	// Person is the name of whoever held the tag then. It is empty for nobody, and once it is erased.
	Person string
	// Signal is how strongly the reader heard the tag, in dBm, or zero if it did not say.
	Signal int8
}

var selectReads = `
	SELECT r.id, r.hit, t.epc, t.label, t.transform, r.gateway, r.reader, r.read_at, r.door, r.retries, r.data,
		r.signal, r.access, ` + people.NameOf("r.person") + `
	FROM reads r JOIN tags t ON t.id = r.tag_id `

func scanRead(rows *sql.Rows) (r Read, err error) {
	var (
		hit    sql.RawBytes
		access Access
	)
	err = rows.Scan(&r.ID, &hit, store.EPC(&r.EPC), &r.Label, &r.Transform, &r.Gateway, &r.Reader,
		store.Time(&r.Time), &r.Door, &r.Retries, &r.Data, &r.Signal, &access, &r.Person)
	r.Granted = r.Door != 0 && access != Denied
	copy(r.HIT[:], hit)
	return r, err
}

// firstRead returns a query for the first read of the HIT that an expression gives.
func firstRead(hit string) string {
	// The "+ 0" keeps the planner from walking the whole table in ID order.
	return selectReads + `WHERE r.hit = ` + hit + ` ORDER BY r.id + 0 LIMIT 1`
}

// Resolve returns the first read that proved a HIT, or ErrNotFound.
func (s *Store) Resolve(ctx context.Context, hit [16]byte) (Read, error) {
	return store.First(ctx, s.db(), scanRead, firstRead("$1"), hit[:])
}

// ResolveAll is Resolve for several HITs, which takes PostgreSQL one round trip. It returns
// the reads in any order, and leaves out the HITs that have none.
func (s *Store) ResolveAll(ctx context.Context, hits [][16]byte) ([]Read, error) {
	if !s.db().CommitsOverlap() { // SQLite has no LATERAL, and no round trip to save
		return s.resolveEach(ctx, hits)
	}
	blobs := make([][]byte, len(hits))
	for i := range hits {
		blobs[i] = hits[i][:]
	}
	// The inner SELECT hides the list's length. For a list that it knew to be short, the
	// server would plan the statement anew each time, which costs more than running it.
	query := `SELECT found.* FROM unnest((SELECT $1::bytea[])) AS wanted,
		LATERAL (` + firstRead("wanted") + `) AS found`
	return store.Collect(ctx, s.db(), scanRead, query, blobs)
}

func (s *Store) resolveEach(ctx context.Context, hits [][16]byte) (reads []Read, err error) {
	for _, hit := range hits {
		read, err := s.Resolve(ctx, hit)
		if err == nil {
			reads = append(reads, read)
		} else if !errors.Is(err, ErrNotFound) {
			return nil, err
		}
	}
	return reads, nil
}

// RecordedProof returns the tag, the door and the decision of a presentation's read, or
// ErrNotFound. Record takes the result as another attempt of that presentation.
func (s *Store) RecordedProof(ctx context.Context, gateway string, presentation uint64, hit [16]byte) (Proof, error) {
	scan := func(rows *sql.Rows) (Proof, error) {
		p := Proof{HIT: hit, Presentation: presentation, Gateway: gateway}
		err := rows.Scan(&p.TagID, &p.Transform, &p.Door, &p.Access, &p.Person, &p.Reader)
		return p, err
	}
	// The "|| ''" keeps the planner from walking all of the gateway's reads.
	const query = `SELECT tag_id, (SELECT transform FROM tags WHERE id = tag_id), door, access, person, reader
		FROM reads WHERE hit = $1 AND presentation = $2 AND gateway || '' = $3`
	return store.First(ctx, s.db(), scan, query, hit[:], int64(presentation), gateway)
}

// A ReadFilter selects reads. A zero field selects all.
type ReadFilter struct {
	EPCs []epc.EPC // any of them
	// Identity adds the EPCs that have it to EPCs, also those of tags that are enrolled later.
	Identity *epc.Identity
	Gateway  string
	Reader   string
	Door     uint32
	// PersonID is the number of whoever held the tag at the time.
	PersonID int64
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
	where, err := s.filtered(ctx, filter)
	if err != nil {
		return nil, err
	}
	if before != (ReadPosition{}) {
		where.Add(`(r.read_at, r.id) < (?, ?)`, before.Time.UnixMilli(), before.ID)
	}
	query := fmt.Sprintf(`%s %s ORDER BY r.read_at DESC, r.id DESC LIMIT %d`, selectReads, where, limit)
	return store.Collect(ctx, s.db(), scanRead, query, where.Args()...)
}

// ReadsBetween returns the reads with afterID < ID ≤ throughID, in the order of IDs.
func (s *Store) ReadsBetween(ctx context.Context, filter ReadFilter, afterID, throughID int64) ([]Read, error) {
	where, err := s.filtered(ctx, filter)
	if err != nil {
		return nil, err
	}
	where.Add(`r.id > ? AND r.id <= ?`, afterID, throughID)
	query := fmt.Sprintf(`%s %s ORDER BY r.id`, selectReads, where)
	return store.Collect(ctx, s.db(), scanRead, query, where.Args()...)
}

// filtered returns the conditions of a filter, for the table reads named r.
func (s *Store) filtered(ctx context.Context, f ReadFilter) (*store.Conditions, error) {
	where := new(store.Conditions)
	epcs, err := s.FilterEPCs(ctx, f)
	if err != nil {
		return nil, err
	}
	if len(epcs) > 0 {
		// An EPC has one tag, unless it was enrolled anew. Naming the IDs lets
		// the usual case walk the index in the order of time.
		ids, err := s.tagIDsOf(ctx, epcs)
		if err != nil {
			return nil, err
		}
		store.AddIn(where, "r.tag_id", ids)
	}
	if f.Gateway != "" {
		where.Add(`r.gateway = ?`, f.Gateway)
	}
	if f.Reader != "" {
		where.Add(`r.reader = ?`, s.db().Storable(f.Reader))
	}
	if f.Door != 0 {
		where.Add(`r.door = ?`, int64(f.Door))
	}
	if f.PersonID != 0 {
		where.Add(`r.person = ?`, f.PersonID)
	}
	if !f.Since.IsZero() {
		where.Add(`r.read_at >= ?`, store.CeilMilli(f.Since))
	}
	if !f.Until.IsZero() {
		where.Add(`r.read_at < ?`, store.CeilMilli(f.Until))
	}
	return where, nil
}

// FilterEPCs returns the EPCs that a filter selects at present, or none if it selects all.
func (s *Store) FilterEPCs(ctx context.Context, f ReadFilter) ([]epc.EPC, error) {
	if f.Identity == nil {
		return f.EPCs, nil
	}
	epcs, err := s.db().EPCsOf(ctx, *f.Identity)
	return append(epcs, f.EPCs...), err
}

// tagIDsOf returns the IDs of all tags that have or had one of these EPCs.
func (s *Store) tagIDsOf(ctx context.Context, epcs []epc.EPC) ([]int64, error) {
	list, arg := s.epcList(epcs)
	return store.Values[int64](ctx, s.db(), `SELECT id FROM tags WHERE epc IN (SELECT value FROM `+list+`)`, arg)
}
