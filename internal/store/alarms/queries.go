package alarms

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

const (
	columns = `a.id, gateway, kind, source, door, claimed_door, COALESCE(d.label, ''), raised_at, received_at,
		ended_at, ended_by, acknowledged_at, acknowledged_by`
	withDoors = `alarms a LEFT JOIN doors d ON d.id = a.door`
	// isPending is the condition of a partial index.
	isPending = `(ended_at IS NULL OR acknowledged_at IS NULL)`
)

// targets returns where Scan puts the columns.
func (a *Alarm) targets() []any {
	return []any{
		&a.ID, &a.Gateway, &a.Kind, &a.Source, &a.Door, &a.ClaimedDoor, &a.DoorLabel,
		store.Time(&a.Raised), store.Time(&a.Received),
		store.Time(&a.Ended.At), &a.Ended.By, store.Time(&a.Acknowledged.At), &a.Acknowledged.By,
	}
}

// A Filter selects alarms. A zero field selects all.
type Filter struct {
	IDs                  []int64 // any of them
	Door                 uint32
	Gateway              string
	Kind                 Kind
	Open, Unacknowledged bool
	// These go by when an alarm was raised. Since is inclusive and Until is exclusive.
	Since, Until time.Time
}

func (f Filter) conditions() *store.Conditions {
	where := new(store.Conditions)
	if len(f.IDs) > 0 {
		store.AddIn(where, `a.id`, f.IDs)
	}
	if f.Door != 0 {
		where.Add(`door = ?`, int64(f.Door))
	}
	if f.Gateway != "" {
		where.Add(`gateway = ?`, f.Gateway)
	}
	if f.Kind != "" {
		where.Add(`kind = ?`, string(f.Kind))
	}
	if f.Open {
		where.Add(isPending + ` AND ended_at IS NULL`)
	}
	if f.Unacknowledged {
		where.Add(isPending + ` AND acknowledged_at IS NULL`)
	}
	if !f.Since.IsZero() {
		where.Add(`raised_at >= ?`, store.CeilMilli(f.Since))
	}
	if !f.Until.IsZero() {
		where.Add(`raised_at < ?`, store.CeilMilli(f.Until))
	}
	return where
}

// List returns alarms from the last that was stored to the first. Unless before is zero, it
// starts below that ID.
func (s Store) List(ctx context.Context, f Filter, before int64, limit int) ([]Alarm, error) {
	where := f.conditions()
	if before != 0 {
		where.Add(`a.id < ?`, before)
	}
	query := fmt.Sprintf(`SELECT %s FROM %s %s ORDER BY a.id DESC LIMIT %d`, columns, withDoors, where, limit)
	scan := func(rows *sql.Rows) (a Alarm, err error) {
		err = rows.Scan(a.targets()...)
		return a, err
	}
	return store.Collect(ctx, s.db, scan, query, where.Args()...)
}

// Pending returns some of the alarms that are open or unacknowledged, and the number of all of them.
// The gateways take turns, so that none crowds out another, and each gives its open alarms first.
// The result has the open ones first too, and then the newest.
func (s Store) Pending(ctx context.Context, limit int) (some []Alarm, total int64, err error) {
	const (
		urgency = `ended_at IS NULL DESC, a.id DESC`
		ranked  = `SELECT id, ended_at, COUNT(*) OVER () AS total,
			ROW_NUMBER() OVER (PARTITION BY gateway ORDER BY ` + urgency + `) AS turn FROM alarms a WHERE ` + isPending
		chosen = `SELECT id, total FROM (` + ranked + `) AS a ORDER BY turn, ` + urgency + ` LIMIT $1`
		query  = `SELECT ` + columns + `, total FROM ` + withDoors +
			` JOIN (` + chosen + `) AS chosen ON chosen.id = a.id ORDER BY ` + urgency
	)
	scan := func(rows *sql.Rows) (a Alarm, err error) {
		err = rows.Scan(append(a.targets(), &total)...)
		return a, err
	}
	some, err = store.Collect(ctx, s.db, scan, query, limit)
	return some, total, err
}

// A Count is of the pending alarms of one kind.
type Count struct{ Open, Unacknowledged int64 }

// Counts leaves out the kinds of which no alarm is pending.
func (s Store) Counts(ctx context.Context) (map[Kind]Count, error) {
	const query = `SELECT kind, COUNT(*) - COUNT(ended_at), COUNT(*) - COUNT(acknowledged_at)
		FROM alarms WHERE ` + isPending + ` GROUP BY kind`
	counts := map[Kind]Count{}
	scan := func(rows *sql.Rows) error {
		var (
			kind  Kind
			count Count
		)
		err := rows.Scan(&kind, &count.Open, &count.Unacknowledged)
		counts[kind] = count
		return err
	}
	err := store.Each(ctx, s.db, scan, query)
	return counts, err
}

// An Event is one step of an alarm.
type Event struct {
	Number int64
	Step   Step
	// Alarm is as the event has left it, whatever has happened since.
	Alarm Alarm
}

// EventNumbers returns the number up to which all events are pruned, and that of the newest.
func (s Store) EventNumbers(ctx context.Context) (pruned, newest int64, err error) {
	const query = `SELECT COALESCE((SELECT MIN(id) - 1 FROM alarms), value), value FROM counters WHERE name = 'alarms'`
	err = store.Each(ctx, s.db, func(rows *sql.Rows) error { return rows.Scan(&pruned, &newest) }, query)
	return pruned, newest, err
}

// Events returns those after one number and up to another, in order.
func (s Store) Events(ctx context.Context, f Filter, after, through int64) ([]Event, error) {
	where := f.conditions()
	where.Add(`(a.id BETWEEN ? AND ? OR ended_event BETWEEN ? AND ? OR acknowledged_event BETWEEN ? AND ?)`,
		after+1, through, after+1, through, after+1, through)
	query := fmt.Sprintf(`SELECT %s, COALESCE(ended_event, 0), COALESCE(acknowledged_event, 0) FROM %s %s`,
		columns, withDoors, where)
	var events []Event
	scan := func(rows *sql.Rows) error {
		var h history
		err := rows.Scan(append(h.targets(), &h.ended, &h.acknowledged)...)
		for step, number := range map[Step]int64{Raised: h.ID, Ended: h.ended, Acknowledged: h.acknowledged} {
			if number > after && number <= through {
				events = append(events, Event{number, step, h.asOf(number)})
			}
		}
		return err
	}
	err := store.Each(ctx, s.db, scan, query, where.Args()...)
	slices.SortFunc(events, func(a, b Event) int { return cmp.Compare(a.Number, b.Number) })
	return events, err
}

// A history is an alarm with the numbers of its later events. One that is still to come is zero.
type history struct {
	Alarm
	ended, acknowledged int64
}

func (h history) asOf(event int64) Alarm {
	if h.ended > event {
		h.Ended = Mark{}
	}
	if h.acknowledged > event {
		h.Acknowledged = Mark{}
	}
	return h.Alarm
}
