package storage

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/places"
)

// A PlacedRead is a read with the place that its reader had at the time.
type PlacedRead struct {
	ID    int64
	HIT   [16]byte
	EPC   epc.EPC
	Time  time.Time
	Place Place
}

// A ReadOrder is an ORDER BY clause.
type ReadOrder string

// The orders of a ReadSelection.
const (
	CommitOrder ReadOrder = "r.id"
	OldestFirst ReadOrder = "r.read_at, r.id"
	NewestFirst ReadOrder = "r.read_at DESC, r.id DESC"
)

// A ReadSelection narrows reads down, by what the indexes can answer.
type ReadSelection struct {
	Since, Until time.Time
	// These select all if they are nil. EPCs, with the ranges, is only a hint: when it
	// names very many tags, other reads are returned too.
	EPCs      []epc.EPC
	EPCRanges []epc.Range
	IDs       []int64
	Gateways  []string
	ThroughID int64
	Order     ReadOrder
	// After is the last read that the caller has, or zero.
	After ReadPosition
	// Readers narrows the reads of the gateways that are its keys down to some readers, with
	// their antennas. It is only a hint too.
	Readers map[string][]string
}

// maxSelected is the longest list that a query names.
const maxSelected = 1000

// selected returns the conditions of a selection, for the table reads named r.
func (s *Store) selected(ctx context.Context, sel ReadSelection) (*store.Conditions, error) {
	where, err := s.filtered(ctx, ReadFilter{Since: sel.Since, Until: sel.Until})
	if err != nil {
		return nil, err
	}
	if sel.EPCs != nil {
		ids, err := s.selectedTags(ctx, sel)
		if err != nil {
			return nil, err
		}
		if len(ids) <= maxSelected {
			store.AddIn(where, "r.tag_id", ids)
		}
	}
	if sel.IDs != nil {
		store.AddIn(where, "r.id", sel.IDs)
	}
	if sel.Gateways != nil && len(sel.Gateways) <= maxSelected {
		store.AddIn(where, "r.gateway", sel.Gateways)
	}
	if readers := s.selectedReaders(sel); len(readers) > 0 && max(len(readers), len(sel.Readers)) <= maxSelected {
		places.NarrowToReaders(where, slices.Collect(maps.Keys(sel.Readers)), readers)
	}
	if sel.Order == CommitOrder {
		where.Add(`r.id > ? AND r.id <= ?`, sel.After.ID, sel.ThroughID)
		return where, nil
	}
	// The "+ 0" keeps the planner on an index that is in the order of time.
	where.Add(`r.id + 0 <= ?`, sel.ThroughID)
	if sel.After.ID != 0 {
		beyond := "<"
		if sel.Order == OldestFirst {
			beyond = ">"
		}
		where.Add(`(r.read_at, r.id) `+beyond+` (?, ?)`, sel.After.Time.UnixMilli(), sel.After.ID)
	}
	return where, nil
}

// selectedReaders returns the names of a selection's readers, each once, as they are stored.
func (s *Store) selectedReaders(sel ReadSelection) (names []string) {
	for _, readers := range sel.Readers {
		for _, reader := range readers {
			names = append(names, s.db().Storable(reader))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// selectedTags returns the IDs of the tags with a selection's EPCs. It may leave some out once
// it has more than maxSelected.
func (s *Store) selectedTags(ctx context.Context, sel ReadSelection) ([]int64, error) {
	ids, err := s.tagIDsOf(ctx, sel.EPCs)
	if err != nil {
		return nil, err
	}
	inRanges, err := s.db().TagsIn(ctx, sel.EPCRanges, maxSelected+1)
	for _, tag := range inRanges {
		ids = append(ids, tag.ID)
	}
	return ids, err
}

// ReadEPCs returns the next EPCs that have been read, in the order of bytes.
func (s *Store) ReadEPCs(ctx context.Context, after []byte, limit int) ([]epc.EPC, error) {
	const query = `SELECT DISTINCT epc FROM tags t WHERE epc > $1 AND EXISTS (SELECT 1 FROM reads WHERE tag_id = t.id)
		ORDER BY epc LIMIT $2`
	scan := func(rows *sql.Rows) (e epc.EPC, err error) {
		err = rows.Scan(store.EPC(&e))
		return e, err
	}
	return store.Collect(ctx, s.db(), scan, query, notNull(after), limit)
}

// notNull returns b, or an empty slice in place of nil, which a driver would send as NULL.
func notNull(b []byte) []byte {
	if b == nil {
		return []byte{}
	}
	return b
}

// PlacedReads returns the first reads of a selection.
func (s *Store) PlacedReads(ctx context.Context, sel ReadSelection, limit int) ([]PlacedRead, error) {
	where, err := s.selected(ctx, sel)
	if err != nil {
		return nil, err
	}
	query := fmt.Sprintf(`
		SELECT r.id, r.hit, t.epc, r.read_at, r.gateway, r.reader,
		       COALESCE(p.read_point, ''), COALESCE(p.biz_location, ''),
		       COALESCE(p.biz_step, ''), COALESCE(p.disposition, ''), COALESCE(p.time_zone, '')
		FROM (SELECT * FROM reads r %[1]s ORDER BY %[2]s LIMIT %[3]d) r JOIN tags t ON t.id = r.tag_id
		LEFT JOIN places p ON p.gateway = r.gateway
		 AND p.after_read = (SELECT MAX(after_read) FROM places WHERE gateway = r.gateway AND after_read < r.id)
		ORDER BY %[2]s`, where, sel.Order, limit)
	var sources []places.Source // one for each read
	scan := func(rows *sql.Rows) (r PlacedRead, err error) {
		var (
			hit    sql.RawBytes
			source places.Source
		)
		p := &r.Place
		err = rows.Scan(&r.ID, &hit, store.EPC(&r.EPC), store.Time(&r.Time), &source.Gateway, &source.Reader,
			&p.ReadPoint, &p.BizLocation, &p.BizStep, &p.Disposition, &p.TimeZone)
		copy(r.HIT[:], hit)
		sources = append(sources, source)
		return r, err
	}
	reads, err := store.Collect(ctx, s.db(), scan, query, where.Args()...)
	if err != nil {
		return nil, err
	}
	// So far each read has its gateway's place. Its reader and its antenna may have their own.
	history, err := places.New(s.db()).ReaderHistory(ctx, sources)
	if err != nil {
		return nil, err
	}
	for i, r := range reads {
		reads[i].Place = Place(history.At(sources[i], r.ID, places.Parts(r.Place)))
	}
	return reads, nil
}
