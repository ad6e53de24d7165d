package alarms

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// The limits on one gateway's alarms, by the time at which they are received.
const (
	// DailyLimit is how many it can raise within 24 hours, whatever they are. It is more than
	// a gateway keeps through an outage.
	DailyLimit = 5000
	// Beyond that, it can raise one of each kind and source in every quietTime, up to hardLimit.
	// So a contact that flutters does not silence the gateway's other doors.
	quietTime = time.Hour
	hardLimit = 2 * DailyLimit
)

// maxRuns is how many of a gateway's runs are remembered. A report has room for 33 at most.
const maxRuns = 128

// receivedSince selects the alarms that a gateway has reported after a time.
const receivedSince = `FROM alarms WHERE gateway = $1 AND received_at > $2`

// A Report is what a gateway has sent, with the portal's times.
type Report struct {
	Gateway  string
	Received time.Time
	Changes  []Change
}

// A Change raises an alarm, or ends the gateway's open alarms of its kind and source.
type Change struct {
	// Run is a process of the gateway. It numbers its changes, and reports them in that order.
	Run, Number int64
	Cause
	Raised bool
	Time   time.Time
}

// An Outcome has the changes of a committed report that were to raise a new alarm.
type Outcome struct {
	Stored  []Change
	Dropped []Change // since the gateway is over its limit
}

// Apply commits a report. It skips the changes that any portal has applied before.
//
// It commits even if it has skipped them all. The earlier commit may not have reached a synchronous
// standby, and this one waits until it has.
func (s Store) Apply(ctx context.Context, r Report) (Outcome, error) {
	a := &application{Store: s, Report: r}
	err := s.db.Write(ctx, func(tx *store.Tx) (err error) {
		if err := lock(ctx, tx); err != nil {
			return err
		}
		a.tx = tx
		a.earlier, err = store.Value[int](ctx, tx, `SELECT COUNT(*) `+receivedSince,
			r.Gateway, r.Received.Add(-24*time.Hour).UnixMilli())
		if err != nil {
			return err
		}
		for _, c := range r.Changes {
			if err := a.apply(ctx, c); err != nil {
				return err
			}
		}
		return a.forgetOldRuns(ctx)
	})
	if err != nil {
		return Outcome{}, err
	}
	return a.outcome, nil
}

// An application is the transaction of one report.
type application struct {
	Store
	Report
	tx      *store.Tx
	earlier int // the gateway's alarms of the last 24 hours, without those of this report
	outcome Outcome
}

func (a *application) apply(ctx context.Context, c Change) error {
	const advance = `INSERT INTO alarm_runs (gateway, run, applied, heard_at) VALUES ($1, $2, $3, $4)
		ON CONFLICT (gateway, run) DO UPDATE SET applied = excluded.applied, heard_at = excluded.heard_at
		WHERE excluded.applied > alarm_runs.applied`
	advanced, err := a.tx.Affected(ctx, advance, a.Gateway, c.Run, c.Number, a.Received.UnixMilli())
	switch {
	case err != nil || advanced == 0:
		return err
	case c.Raised:
		return a.raise(ctx, c)
	}
	same := new(store.Conditions)
	same.Add(`gateway = ? AND source = ? AND kind = ?`, a.Gateway, a.db.Storable(c.Source), string(c.Kind))
	_, err = a.mark(ctx, a.tx, same, Ended, Mark{At: c.Time})
	return err
}

func (a *application) raise(ctx context.Context, c Change) error {
	room, err := a.hasRoom(ctx, c.Cause)
	if err != nil {
		return err
	}
	if !room {
		a.outcome.Dropped = append(a.outcome.Dropped, c)
		return nil
	}
	last, err := a.tx.ReserveAlarmEvents(ctx, 1)
	if err != nil {
		return err
	}
	a.outcome.Stored = append(a.outcome.Stored, c)
	const insert = `INSERT INTO alarms (id, kind, gateway, source, door, claimed_door, raised_at, received_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`
	return a.tx.Exec(ctx, insert, last+1, string(c.Kind), a.Gateway, a.db.Storable(c.Source),
		int64(c.Door), int64(c.ClaimedDoor), c.Time.UnixMilli(), a.Received.UnixMilli())
}

// hasRoom reports whether the gateway's limits let it raise another alarm with this cause.
func (a *application) hasRoom(ctx context.Context, c Cause) (bool, error) {
	switch today := a.earlier + len(a.outcome.Stored); {
	case today < DailyLimit:
		return true, nil
	case today >= hardLimit:
		return false, nil
	}
	const noneAlike = `SELECT NOT EXISTS (SELECT 1 ` + receivedSince + ` AND source = $3 AND kind = $4)`
	return store.Value[bool](ctx, a.tx, noneAlike,
		a.Gateway, a.Received.Add(-quietTime).UnixMilli(), a.db.Storable(c.Source), string(c.Kind))
}

func (a *application) forgetOldRuns(ctx context.Context) error {
	return a.tx.Exec(ctx, `DELETE FROM alarm_runs WHERE gateway = $1 AND run NOT IN (
		SELECT run FROM alarm_runs WHERE gateway = $1 ORDER BY heard_at DESC LIMIT $2)`, a.Gateway, maxRuns)
}
