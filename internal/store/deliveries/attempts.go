package deliveries

import (
	"context"
	"database/sql"

	"github.com/hip-portal/hip-portal/internal/store"
)

// An Attempt is how far an event has got on its way to the repository. It outlasts a
// restart and a change of lease. That of an event that was never sent is zero.
type Attempt struct {
	// Doubts counts the documents with the event that may have been stored.
	Doubts int
	// MaxEvents is the size of the largest document in which the event may still go.
	MaxEvents int
	// Job is the capture job of the last document, if its outcome is still of use.
	Job string
	// Arrived says that the event is stored, though the cursor has not passed it.
	Arrived bool
	// Reason says why the last document is in doubt.
	Reason string
}

// Attempts returns the attempts at the events of some reads, by the read's ID.
func (s Store) Attempts(ctx context.Context, readIDs []int64) (map[int64]Attempt, error) {
	attempts := map[int64]Attempt{}
	scan := func(rows *sql.Rows) (id int64, err error) {
		var a Attempt
		err = rows.Scan(&id, &a.Doubts, &a.MaxEvents, &a.Job, &a.Arrived, &a.Reason)
		attempts[id] = a
		return id, err
	}
	list, arg := s.db.IDList(readIDs)
	_, err := store.Collect(ctx, s.db, scan, `SELECT read_id, doubts, max_events, job, arrived = 1, reason
		FROM capture_attempts WHERE read_id IN (SELECT value FROM `+list+`)`, arg)
	return attempts, err
}

// SaveAttempt gives the events of some reads the same attempt.
func (s Store) SaveAttempt(ctx context.Context, l Lease, readIDs []int64, a Attempt) error {
	list, arg := s.db.IDList(readIDs)
	insert := `INSERT INTO capture_attempts (read_id, doubts, max_events, job, arrived, reason)
		SELECT value, $2, $3, $4, $5, $6 FROM ` + list
	arrived := 0
	if a.Arrived {
		arrived = 1
	}
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if err := l.update(ctx, tx, `fault = fault`); err != nil { // only checks the lease
			return err
		}
		if err := s.forgetAttempts(ctx, tx, readIDs); err != nil {
			return err
		}
		return tx.Exec(ctx, insert, arg, a.Doubts, a.MaxEvents, s.db.Storable(a.Job), arrived, s.db.Storable(a.Reason))
	})
}

func (s Store) forgetAttempts(ctx context.Context, tx *store.Tx, readIDs []int64) error {
	list, arg := s.db.IDList(readIDs)
	return tx.Exec(ctx, `DELETE FROM capture_attempts WHERE read_id IN (SELECT value FROM `+list+`)`, arg)
}
