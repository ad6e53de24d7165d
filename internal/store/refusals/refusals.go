// Package refusals stores who was turned away, where and why.
package refusals

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/people"
)

// A Refusal is one refusal, or several with the same Case.
type Refusal struct {
	// ID is drawn at random by the portal that refuses, so portals share no row and no lock.
	ID int64
	Case
	First, Last time.Time
	Count       int64
}

// A Case says who was refused, where and why. What is not known is zero.
type Case struct {
	Gateway, Reader string
	Door            uint32
	Reason          string
	TagID, PersonID int64
}

// A Listed is a refusal with the present names of what it refers to.
type Listed struct {
	Refusal
	EPC                      epc.EPC
	Label, Person, DoorLabel string
}

// A Store holds the refusals of a database.
type Store struct{ db *store.DB }

// New returns the refusals of db.
func New(db *store.DB) Store { return Store{db} }

// Save stores refusals, each in place of an earlier one with its ID. So saving them again
// after a failure counts none twice.
func (s Store) Save(ctx context.Context, refusals []Refusal) error {
	const atOnce = 100 // SQLite limits a statement's arguments
	var statements []store.Statement
	for some := range slices.Chunk(refusals, atOnce) {
		statements = append(statements, s.upsert(some))
	}
	_, err := s.db.AtOnce(ctx, statements...)
	return err
}

func (s Store) upsert(refusals []Refusal) store.Statement {
	var (
		rows []string
		args []any
	)
	for _, r := range refusals {
		var marks []string
		for _, value := range []any{
			r.ID, r.First.UnixMilli(), r.Last.UnixMilli(), r.Count,
			r.Gateway, s.db.Storable(r.Reader), int64(r.Door), r.Reason, r.TagID, r.PersonID,
		} {
			args = append(args, value)
			marks = append(marks, fmt.Sprint("$", len(args)))
		}
		rows = append(rows, "("+strings.Join(marks, ", ")+")")
	}
	return store.SQL(`INSERT INTO refusals
		(id, refused_at, last_at, times, gateway, reader, door, reason, tag_id, person)
		VALUES `+strings.Join(rows, ", ")+` ON CONFLICT (id) DO UPDATE
		SET last_at = excluded.last_at, times = excluded.times WHERE excluded.times > refusals.times`, args...)
}

// A Filter selects refusals. A zero field selects all.
type Filter struct {
	EPCs            []epc.EPC // any of them
	Gateway, Reader string
	Door            uint32
	PersonID        int64
	// Known leaves out the refusals whose tag is not known.
	Known bool
	// These go by a refusal's First. Since is inclusive and Until is exclusive.
	Since, Until time.Time
}

// A Position is a refusal's place in the order of time.
type Position struct{ Millis, ID int64 }

// List returns refusals from the newest to the oldest. Unless before is zero, it starts at
// the first one that is older.
func (s Store) List(ctx context.Context, filter Filter, before Position, limit int) ([]Listed, error) {
	where := s.conditions(filter)
	if before != (Position{}) {
		where.Add(`(r.refused_at, r.id) < (?, ?)`, before.Millis, before.ID)
	}
	query := fmt.Sprintf(`SELECT r.id, refused_at, last_at, times, gateway, reader, door, reason, tag_id, person,
			t.epc, COALESCE(t.label, ''), %s, COALESCE(d.label, '')
		FROM refusals r LEFT JOIN tags t ON t.id = tag_id LEFT JOIN doors d ON d.id = door
		%s ORDER BY r.refused_at DESC, r.id DESC LIMIT %d`, people.NameOf("r.person"), where, limit)
	return store.Collect(ctx, s.db, scanListed, query, where.Args()...)
}

// conditions repeats those of the partial indexes, which a planner cannot infer from an argument.
func (s Store) conditions(f Filter) *store.Conditions {
	where := new(store.Conditions)
	if len(f.EPCs) > 0 {
		var blobs [][]byte
		for _, e := range f.EPCs {
			blobs = append(blobs, e.Bytes())
		}
		list, arg := s.db.BlobList(blobs) // which refers to the first argument
		where.Add(`tag_id IN (SELECT id FROM tags WHERE epc IN (SELECT value FROM `+list+`))`, arg)
	}
	if len(f.EPCs) > 0 || f.Known {
		where.Add(`tag_id <> 0`)
	}
	if f.Gateway != "" {
		where.Add(`gateway = ?`, f.Gateway)
	}
	if f.Reader != "" {
		where.Add(`reader = ?`, s.db.Storable(f.Reader))
	}
	if f.Door != 0 {
		where.Add(`door <> 0 AND door = ?`, int64(f.Door))
	}
	if f.PersonID != 0 {
		where.Add(`person = ?`, f.PersonID)
	}
	if !f.Since.IsZero() {
		where.Add(`refused_at >= ?`, store.CeilMilli(f.Since))
	}
	if !f.Until.IsZero() {
		where.Add(`refused_at < ?`, store.CeilMilli(f.Until))
	}
	return where
}

func scanListed(rows *sql.Rows) (r Listed, err error) {
	var bits []byte
	err = rows.Scan(&r.ID, store.Time(&r.First), store.Time(&r.Last), &r.Count, &r.Gateway, &r.Reader, &r.Door,
		&r.Reason, &r.TagID, &r.PersonID, &bits, &r.Label, &r.Person, &r.DoorLabel)
	if err == nil && bits != nil {
		r.EPC, err = epc.FromBytes(bits)
	}
	return r, err
}

// Prune deletes the refusals from before a time, in batches that hold up no commit for
// long. It returns their number.
func (s Store) Prune(ctx context.Context, before time.Time) (pruned int64, err error) {
	const prune = `DELETE FROM refusals WHERE id IN (
		SELECT id FROM refusals WHERE refused_at < $1 ORDER BY refused_at LIMIT $2)`
	return s.db.DeleteInBatches(ctx, prune, before)
}
