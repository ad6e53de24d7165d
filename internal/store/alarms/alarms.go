// Package alarms stores forced doors, doors that are held open, and tampering.
//
//	report.go       applies what a gateway reports, each change once and within the gateway's limit
//	acknowledge.go  what operators do
//	queries.go      lists, events and counts, for the front ends
//	prune.go        retention
//
// An alarm has up to three events: it begins, it ends, and it is acknowledged. Each takes the next
// number of one counter, whose lock every change holds. So the numbers commit in order, and a
// stream can follow them.
package alarms

import (
	"context"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Store holds the alarms of a database.
type Store struct{ db *store.DB }

// New returns the alarms of db.
func New(db *store.DB) Store { return Store{db} }

// A Kind says what is wrong.
type Kind string

// The kinds of alarm.
const (
	Forced   Kind = "forced"
	HeldOpen Kind = "held_open"
	Tamper   Kind = "tamper"
)

// Kinds are all kinds of alarm.
var Kinds = []Kind{Forced, HeldOpen, Tamper}

// A Cause says what is wrong, and where.
type Cause struct {
	Kind Kind
	// Source is the gateway's name for the contact or the device.
	Source string
	// Door is zero for a device at no door.
	Door uint32
	// ClaimedDoor takes the place of Door if that does not exist, or the gateway may not serve it.
	ClaimedDoor uint32
}

// An Alarm is open until it has ended, and pending until it has been acknowledged as well.
type Alarm struct {
	// ID is the number of its first event.
	ID      int64
	Gateway string
	Cause
	// DoorLabel is the present one.
	DoorLabel           string
	Raised, Received    time.Time
	Ended, Acknowledged Mark
}

// A Mark says when something was done to an alarm. It is zero if that is still to come.
type Mark struct {
	At time.Time
	// By is the operator, as the audit trail has it. It is empty for the gateway.
	By string
}

// IsZero reports whether the mark has not been set.
func (m Mark) IsZero() bool { return m.At.IsZero() }

// A Step is what an event has done to its alarm. Ended and Acknowledged also begin the names of
// the columns that hold their marks.
type Step string

// The steps. The last two come in either order.
const (
	Raised       Step = "raised"
	Ended        Step = "ended"
	Acknowledged Step = "acknowledged"
)

// lock makes changes of alarms take turns.
func lock(ctx context.Context, tx *store.Tx) error {
	_, err := tx.ReserveAlarmEvents(ctx, 0)
	return err
}

// mark ends or acknowledges the chosen alarms that have not had that step, each in an event of its
// own, and returns their number. It uses up the conditions. The caller holds the lock.
func (s Store) mark(ctx context.Context, tx *store.Tx, chosen *store.Conditions, step Step, m Mark) (int64, error) {
	chosen.Add(string(step) + `_at IS NULL`)
	next := len(chosen.Args()) + 1
	// Portals' clocks and gateways' ages are not exact, but nothing may seem to precede its alarm.
	statement := fmt.Sprintf(`UPDATE alarms SET
			%[1]s_event = (SELECT value FROM counters WHERE name = 'alarms') + place,
			%[1]s_at = CASE WHEN raised_at > $%[3]d THEN raised_at ELSE $%[3]d END, %[1]s_by = $%[4]d
		FROM (SELECT a.id, ROW_NUMBER() OVER (ORDER BY a.id) AS place FROM alarms a %[2]s) AS chosen
		WHERE alarms.id = chosen.id`, step, chosen, next, next+1)
	marked, err := tx.Affected(ctx, statement, append(chosen.Args(), m.At.UnixMilli(), s.db.Storable(m.By))...)
	if err != nil || marked == 0 {
		return 0, err
	}
	_, err = tx.ReserveAlarmEvents(ctx, marked)
	return marked, err
}
