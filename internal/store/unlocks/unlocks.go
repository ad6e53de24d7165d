// Package unlocks stores the requests to unlock a door from afar.
//
// A request begins as [Waiting]. Either one process of a gateway takes it, and later gives its
// result, or its caller withdraws it. Each step is one update that names the state before it,
// so only one of two rivals succeeds. The lasting record is the audit trail: rows go after a day.
package unlocks

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

const (
	// Window is how long a request can be taken, by the database's clock.
	Window = 3 * time.Second
	// MaxOpen is how many requests can be within their Window and without a result.
	MaxOpen = 64
	// memory is how long a request's key is remembered, and its result is awaited.
	memory = 24 * time.Hour
)

// Why a request is refused.
var (
	ErrTooMany = fmt.Errorf("%d requests to unlock are under way: try again in %v", MaxOpen, Window)
	ErrKeyUsed = errors.New("the idempotency key has been used for another door: choose a new one")
)

// A State says how far a request has come.
type State string

// The states. All but the first two are final.
const (
	Waiting   State = "waiting"
	Taken     State = "taken"
	Withdrawn State = "withdrawn" // before any gateway took it
	Confirmed State = "confirmed"
	Failed    State = "failed"  // the lock was tried, and may be open
	Dropped   State = "dropped" // the gateway has not tried the lock, and never will
)

// Final reports whether the state will not change any more.
func (s State) Final() bool { return s != Waiting && s != Taken }

// endings are the audit trail's actions for the final states.
var endings = map[State]string{
	Withdrawn: "withdraw unlock", Confirmed: "confirm unlock", Failed: "fail to unlock", Dropped: "drop unlock",
}

// A Request asks for a door to be unlocked once.
type Request struct {
	ID      uint64
	Door    uint32
	State   State
	Gateway string // empty until one has taken it
	// Age is how old the request was when it was read.
	Age time.Duration
}

// Number names a request for people.
func Number(id uint64) string { return fmt.Sprintf("%016x", id) }

func (r Request) subject() string { return fmt.Sprintf("%08X, request %s", r.Door, Number(r.ID)) }

// A Store holds the requests of one database.
type Store struct{ db *store.DB }

// New returns the store of a database.
func New(db *store.DB) Store { return Store{db} }

// Add stores a request, with its entry in the audit trail. If the context's actor has already used
// the key, which may be empty, it stores nothing and returns that earlier request.
//
// After store.ErrUnconfirmed the request may be stored, now or later. Its Window has begun all the
// same, so a late commit is of no use to a gateway.
func (s Store) Add(ctx context.Context, id uint64, door uint32, key string) (Request, error) {
	r := Request{ID: id, Door: door, State: Waiting}
	var hash sql.Null[[]byte]
	if key != "" {
		sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", store.Actor(ctx), key))
		hash = sql.Null[[]byte]{V: sum[:], Valid: true}
	}
	err := s.db.Write(ctx, func(tx *store.Tx) error {
		prune := `DELETE FROM unlocks WHERE expires_at < (SELECT ` + s.db.Clock() + ` - $1)`
		if err := tx.Exec(ctx, prune, memory.Milliseconds()); err != nil {
			return err
		}
		// This lock makes requests take turns. It comes first so that no wait for it uses up the Window.
		if err := tx.Audit(ctx, "unlock door", r.subject()); err != nil {
			return err
		}
		earlier, err := store.First(ctx, tx, scan, s.selectWhere(`retry_key = $1`), hash)
		switch {
		case errors.Is(err, store.ErrNotFound):
			return s.insert(ctx, tx, r, hash)
		case err != nil:
			return err
		case earlier.Door != door:
			return ErrKeyUsed
		}
		r = earlier
		return store.ErrUnchanged
	})
	return r, err
}

func (s Store) insert(ctx context.Context, tx *store.Tx, r Request, keyHash sql.Null[[]byte]) error {
	open, err := store.Value[int](ctx, tx, `SELECT COUNT(*) FROM unlocks WHERE `+s.isOpen())
	if err != nil {
		return err
	}
	if open >= MaxOpen {
		return ErrTooMany
	}
	if err := tx.Exec(ctx, `UPDATE counters SET value = value + 1 WHERE name = 'unlocks'`); err != nil {
		return err
	}
	insert := `INSERT INTO unlocks (id, door, retry_key, requested_at, expires_at, state, gateway, process)
		SELECT $1, doors.id, $3, clock.ms, clock.ms + $4, 'waiting', '', 0
		FROM doors, (SELECT ` + s.db.Clock() + ` AS ms) AS clock WHERE doors.id = $2`
	noDoor := fmt.Errorf("door %08X %w", r.Door, store.ErrNotFound)
	return tx.MustAffect(ctx, noDoor, insert, int64(r.ID), int64(r.Door), keyHash, Window.Milliseconds())
}

// isOpen is the condition that a request is within its Window, and has no result. The subqueries
// let PostgreSQL use the index.
func (s Store) isOpen() string {
	now := `(SELECT ` + s.db.Clock() + `)`
	return `state IN ('waiting', 'taken') AND requested_at <= ` + now + ` AND expires_at > ` + now
}

func (s Store) selectWhere(condition string) string {
	return `SELECT id, door, state, gateway, ` + s.db.Clock() + ` - requested_at FROM unlocks WHERE ` + condition
}

func scan(rows *sql.Rows) (r Request, err error) {
	var id, millis int64
	err = rows.Scan(&id, &r.Door, &r.State, &r.Gateway, &millis)
	r.ID = uint64(id)
	r.Age = time.Duration(max(millis, 0)) * time.Millisecond
	return r, err
}

// Find returns a request, or store.ErrNotFound.
func (s Store) Find(ctx context.Context, id uint64) (Request, error) {
	return store.First(ctx, s.db, scan, s.selectWhere(`id = $1`), int64(id))
}

// Open returns the requests that are within their Window, and have no result.
func (s Store) Open(ctx context.Context) ([]Request, error) {
	return store.Collect(ctx, s.db, scan, s.selectWhere(s.isOpen()+` ORDER BY requested_at`))
}

// Withdraw makes sure that no gateway takes a request, unless one already has.
func (s Store) Withdraw(ctx context.Context, id uint64) error {
	return s.end(ctx, id, Withdrawn, `state = 'waiting'`)
}

// NoteSilence tells the audit trail that the caller has stopped waiting for a result.
func (s Store) NoteSilence(ctx context.Context, r Request) error {
	subject := r.subject()
	if r.Gateway != "" {
		subject += ", taken by gateway " + r.Gateway
	}
	return s.db.Audit(ctx, "leave unlock unconfirmed", subject)
}

// end gives a request a final state if it meets a condition, whose arguments begin at $3.
func (s Store) end(ctx context.Context, id uint64, final State, condition string, args ...any) error {
	update := `UPDATE unlocks SET state = $2 WHERE id = $1 AND ` + condition + ` RETURNING door`
	return s.db.Write(ctx, func(tx *store.Tx) error {
		door, err := store.Value[uint32](ctx, tx, update, append([]any{int64(id), string(final)}, args...)...)
		if errors.Is(err, store.ErrNotFound) {
			return store.ErrUnchanged
		}
		if err != nil {
			return err
		}
		return tx.Audit(ctx, endings[final], Request{ID: id, Door: door}.subject())
	})
}
