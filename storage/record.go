package storage

import (
	"context"
	"database/sql"
	"slices"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Proof is a solved exchange that waits to become a read.
type Proof struct {
	HIT   [16]byte
	TagID int64
	// Presentation is the same for all attempts to read a tag while it stays at
	// a reader, whichever portal they go to.
	Presentation    uint64
	Gateway, Reader string
	Door            uint32 // zero for none
	Data            []byte
	Retries         uint8
	Portal          int64   // that holds the tag's secure channel; zero for none
	Update          *Update // nil for a tag without a state
}

// An Outcome is what became of a Proof.
type Outcome uint8

// The outcomes. The first two accept the tag.
const (
	Recorded        Outcome = iota + 1
	AlreadyRecorded         // by an earlier attempt of the same presentation
	TagRevoked
	Withdrawn // from the door
	HITTaken  // another tag proved this HIT first
	Outdated  // the Update lost: solve the exchange again
)

var readsTarget = store.Target{
	Table: "reads",
	Columns: []string{
		"id", "hit", "presentation", "tag_id", "gateway", "reader", "read_at", "door", "retries", "data", "portal",
	},
}

// Record commits the reads of all acceptable proofs in one transaction, and
// returns an outcome for each. After an error, none may be accepted.
func (s *Store) Record(ctx context.Context, proofs []Proof) ([]Outcome, error) {
	outcomes := make([]Outcome, len(proofs))
	err := s.db().Write(ctx, func(tx *store.Tx) error {
		// With this lock held, no other portal records and no tag is revoked, so
		// what the checks find stays true until the commit.
		lastID, err := tx.ReserveReadIDs(ctx, int64(len(proofs)))
		if err != nil {
			return err
		}
		if err := s.judge(ctx, tx, proofs, outcomes); err != nil {
			return err
		}
		return tx.Insert(ctx, readsTarget, readRows(proofs, outcomes, lastID))
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// readRows yields the rows of the proofs that are to be recorded. The others leave their
// IDs unused.
func readRows(proofs []Proof, outcomes []Outcome, lastID int64) store.RowSource {
	return func(yield func([]any, error) bool) {
		var row []any
		now := store.Now()
		for i := range proofs {
			if outcomes[i] != Recorded {
				continue
			}
			p := &proofs[i]
			row = append(row[:0], lastID+int64(i)+1, p.HIT[:], int64(p.Presentation), p.TagID, p.Gateway, p.Reader,
				now, int64(p.Door), int64(p.Retries), p.Data, p.Portal)
			if !yield(row, nil) {
				return
			}
		}
	}
}

// judge fills in the outcome of each proof, and stores the new states of their tags.
func (s *Store) judge(ctx context.Context, tx *store.Tx, proofs []Proof, outcomes []Outcome) error {
	allowed, err := s.allowed(ctx, tx, proofs)
	if err != nil {
		return err
	}
	owners, err := s.hitOwners(ctx, tx, proofs)
	if err != nil {
		return err
	}
	states, err := s.loadStates(ctx, tx, proofs)
	if err != nil {
		return err
	}
	for i, p := range proofs {
		owner, owned := owners[p.HIT]
		switch {
		case !allowed[passage{p.TagID, 0}]:
			outcomes[i] = TagRevoked
			continue
		case !allowed[passage{p.TagID, p.Door}]:
			outcomes[i] = Withdrawn
			continue
		case owned && owner != p.TagID:
			outcomes[i] = HITTaken
			continue
		}
		// Only a proof that has come this far may change its tag's state.
		won := states.apply(p.TagID, p.Update)
		switch {
		case !won:
			outcomes[i] = Outdated
		case !owned:
			outcomes[i] = Recorded
			owners[p.HIT] = p.TagID
		default:
			outcomes[i], err = judgeRepeat(ctx, tx, p, proofs[:i], outcomes)
			if err != nil {
				return err
			}
		}
	}
	return s.saveStates(ctx, tx, states)
}

// judgeRepeat judges a tag that proves its own HIT again. A new presentation is
// a new read, or a tag could pass doors unrecorded by keeping its HIT.
func judgeRepeat(ctx context.Context, tx *store.Tx, p Proof, earlier []Proof, outcomes []Outcome) (Outcome, error) {
	for i, e := range earlier {
		if outcomes[i] == Recorded && e.HIT == p.HIT && e.Presentation == p.Presentation && e.Gateway == p.Gateway {
			return AlreadyRecorded, nil
		}
	}
	const samePresentation = ` WHERE hit = $1 AND presentation = $2`
	hit, presentation := p.HIT[:], int64(p.Presentation)
	gateways, err := store.Values[string](ctx, tx, `SELECT gateway FROM reads`+samePresentation, hit, presentation)
	if err != nil || !slices.Contains(gateways, p.Gateway) {
		return Recorded, err
	}
	// The tag's channel is that of its last attempt.
	err = tx.Exec(ctx, `UPDATE reads SET portal = $3`+samePresentation, hit, presentation, p.Portal)
	return AlreadyRecorded, err
}

// A passage is a tag at a door. Door zero stands for the tag being active.
type passage struct {
	tagID int64
	door  uint32
}

// tagIDs returns the tags of the proofs that are wanted.
func tagIDs(proofs []Proof, wanted func(*Proof) bool) (ids []int64) {
	for i := range proofs {
		if wanted(&proofs[i]) {
			ids = append(ids, proofs[i].TagID)
		}
	}
	return ids
}

// allowed finds which of the proofs' tags are active, and which doors they may pass.
//
// It looks up each tag in a subquery of its own. That leaves the planner no choice but
// the index, however small the table was when the statement was prepared.
func (s *Store) allowed(ctx context.Context, tx *store.Tx, proofs []Proof) (map[passage]bool, error) {
	allowed := make(map[passage]bool, len(proofs))
	allow := func(rows *sql.Rows) error {
		var p passage
		err := rows.Scan(&p.tagID, &p.door)
		allowed[p] = true
		return err
	}
	list, arg := s.db().IDList(tagIDs(proofs, func(*Proof) bool { return true }))
	active := `SELECT value, 0 FROM ` + list + ` WHERE (SELECT revoked_at IS NULL FROM tags WHERE tags.id = list.value)`
	if err := store.Each(ctx, tx, allow, active, arg); err != nil {
		return nil, err
	}
	atDoors := tagIDs(proofs, func(p *Proof) bool { return p.Door != 0 })
	if len(atDoors) == 0 {
		return allowed, nil
	}
	list, arg = s.db().IDList(atDoors)
	granted := `SELECT tag_id, door FROM ` + list + `
		CROSS JOIN grants WHERE tag_id = list.value AND withdrawn_at IS NULL`
	err := store.Each(ctx, tx, allow, granted, arg)
	return allowed, err
}

// hitOwners finds the tags that have already proved the proofs' HITs. It uses a subquery
// for the same reason as allowed.
func (s *Store) hitOwners(ctx context.Context, tx *store.Tx, proofs []Proof) (map[[16]byte]int64, error) {
	hits := make([][]byte, len(proofs))
	for i := range proofs {
		hits[i] = proofs[i].HIT[:]
	}
	owners := make(map[[16]byte]int64, len(hits))
	addOwner := func(rows *sql.Rows) error {
		var (
			hit   []byte
			owner int64
		)
		if err := rows.Scan(&hit, &owner); err != nil {
			return err
		}
		owners[[16]byte(hit)] = owner
		return nil
	}
	list, arg := s.db().BlobList(hits)
	query := `SELECT value, owner FROM (
		SELECT value, (SELECT tag_id FROM reads WHERE hit = list.value ORDER BY presentation LIMIT 1) AS owner
		FROM ` + list + `
	) AS hits WHERE owner IS NOT NULL`
	err := store.Each(ctx, tx, addOwner, query, arg)
	return owners, err
}

// Probe commits a change to no effect, to learn whether Record could.
func (s *Store) Probe(ctx context.Context) error {
	if err := s.db().CheckRoom(ctx); err != nil {
		return err
	}
	return s.db().Write(ctx, func(tx *store.Tx) error {
		_, err := tx.ReserveReadIDs(ctx, 1)
		return err
	})
}
