package alarms_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/alarms"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

type rig struct {
	alarms.Store
	t    *testing.T
	db   *store.DB
	now  time.Time
	seen int64 // the last event that expect has looked at
}

func newRig(t *testing.T, cfg storage.Config) *rig {
	db := testdb.OpenDB(t, cfg)
	return &rig{Store: alarms.New(db), t: t, db: db, now: time.Now().Truncate(time.Second).UTC()}
}

func (r *rig) raise(run, number int64, source string) alarms.Change {
	cause := alarms.Cause{Kind: alarms.Forced, Source: source, Door: 0xA1}
	return alarms.Change{Run: run, Number: number, Cause: cause, Raised: true, Time: r.now}
}

func (r *rig) end(run, number int64, source string) alarms.Change {
	c := r.raise(run, number, source)
	c.Raised = false
	return c
}

func (r *rig) report(gateway string, changes ...alarms.Change) alarms.Outcome {
	return need.Must(r.Apply(r.t.Context(), alarms.Report{Gateway: gateway, Received: r.now, Changes: changes}))
}

// expect checks the events since its last call, each as its step and its alarm's ID.
func (r *rig) expect(want string) {
	r.t.Helper()
	_, newest, err := r.EventNumbers(r.t.Context())
	need.NoError(r.t, err)
	var got []string
	for _, e := range need.Must(r.Events(r.t.Context(), alarms.Filter{}, r.seen, newest)) {
		got = append(got, fmt.Sprint(e.Step, " ", e.Alarm.ID))
	}
	if strings.Join(got, ", ") != want {
		r.t.Errorf("the events are %q, want %q", got, want)
	}
	r.seen = newest
}

func (r *rig) all() []alarms.Alarm { return need.Must(r.List(r.t.Context(), alarms.Filter{}, 0, 100)) }

func TestEachChangeCountsOnceAndOnlyForItsGateway(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg)
		var (
			portals sync.WaitGroup
			stored  atomic.Int64
		)
		for _, portal := range []*rig{r, newRig(t, cfg), r} {
			portals.Go(func() { stored.Add(int64(len(portal.report("a", r.raise(-7, 1, "x")).Stored))) })
		}
		portals.Wait()
		if stored.Load() != 1 {
			t.Errorf("%d portals say that they have stored it", stored.Load())
		}
		r.expect("raised 1")

		otherKind := r.end(-7, 3, "x")
		otherKind.Kind = alarms.HeldOpen
		r.report("a", r.end(-7, 2, "y"), otherKind)
		r.report("b", r.end(-7, 9, "x"))
		r.expect("")

		r.report("a", r.raise(-7, 1, "x"), r.end(-7, 4, "x"), r.raise(-7, 5, "x"))
		r.expect("ended 1, raised 3")
		r.report("a", r.raise(8, 1, "x")) // after a restart
		r.report("a", r.raise(-7, 1, "x"), r.end(-7, 4, "x"))
		r.expect("raised 4")

		early := r.end(8, 2, "x")
		early.Time = r.now.Add(-time.Hour)
		r.report("a", early)
		r.expect("ended 3, ended 4")
		if last := r.all()[0]; last.Ended != (alarms.Mark{At: r.now}) {
			t.Errorf("an alarm from %v has the end %v", last.Raised, last.Ended)
		}
	})
}

func TestAcknowledgingAndRetention(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg)
		ctx, trail := store.WithActor(t.Context(), "token guard"), testdb.WatchTrail(t, r.db)
		acknowledge := func(f alarms.Filter, end bool, want alarms.Tally) {
			t.Helper()
			if got := need.Must(r.Acknowledge(ctx, f, end)); got != want {
				t.Errorf("%+v gives %+v, want %+v", f, got, want)
			}
		}
		claimed := r.raise(1, 1, "x")
		claimed.Door, claimed.ClaimedDoor = 0, 0xA1
		r.report("a", r.raise(1, 1, "x"), r.raise(1, 2, "y"))
		r.report("b", claimed, r.end(1, 2, "x"))
		if _, err := r.Acknowledge(ctx, alarms.Filter{IDs: []int64{1, 4}}, false); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("an unknown ID gives %v", err)
		}
		acknowledge(alarms.Filter{IDs: []int64{2, 2}}, false, alarms.Tally{Acknowledged: 1})
		acknowledge(alarms.Filter{IDs: []int64{2}}, false, alarms.Tally{})
		acknowledge(alarms.Filter{Door: 0xA1}, false, alarms.Tally{Acknowledged: 1})
		acknowledge(alarms.Filter{IDs: []int64{1}}, true, alarms.Tally{Ended: 1})
		trail("acknowledge alarms: 2", "acknowledge alarms: door 000000A1", "acknowledge and end alarms: 1")
		r.expect("raised 1, raised 2, raised 3, ended 3, acknowledged 2, acknowledged 1, ended 1")
		first := need.Must(r.Events(ctx, alarms.Filter{}, 0, 1))[0].Alarm
		if now := r.all()[2]; now.Ended.By != "token guard" || !first.Ended.IsZero() || !first.Acknowledged.IsZero() {
			t.Errorf("the alarm began as %+v, and is %+v", first, now)
		}

		if pruned := need.Must(r.Prune(ctx, r.now)); pruned != 0 {
			t.Errorf("%d young alarms are pruned", pruned)
		}
		need.Must(r.Prune(ctx, r.now.Add(time.Hour)))
		r.report("a", r.raise(1, 1, "x"))
		counts := need.Must(r.Counts(ctx))
		if left := r.all(); len(left) != 2 || counts[alarms.Forced] != (alarms.Count{Open: 1, Unacknowledged: 1}) {
			t.Errorf("retention leaves %+v, counted as %v", left, counts)
		}
	})
}

func TestAFloodIsLimitedAndHidesNoOtherAlarm(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg)
		flood := func(count int64) {
			need.NoError(t, r.db.Write(t.Context(), func(tx *store.Tx) error {
				last := need.Must(tx.ReserveAlarmEvents(t.Context(), count))
				return tx.Exec(t.Context(), fmt.Sprintf(`WITH RECURSIVE ids (id) AS (
						SELECT %d UNION ALL SELECT id + 1 FROM ids WHERE id < %d)
					INSERT INTO alarms (id, kind, gateway, source, door, claimed_door, raised_at, received_at)
					SELECT id, 'forced', 'a', 'x', 0, 0, 1, %d FROM ids`, last+1, last+count, r.now.UnixMilli()))
			}))
		}
		var number int64
		expect := func(gateway, source string, stored int) {
			t.Helper()
			number++
			got := r.report(gateway, r.raise(1, number, source))
			if len(got.Stored) != stored || len(got.Dropped) != 1-stored {
				t.Errorf("change %d gives %+v", number, got)
			}
		}
		expect("b", "x", 1)
		flood(alarms.DailyLimit - 1)
		expect("a", "x", 1)
		expect("a", "x", 0)
		expect("a", "y", 1)
		some, total, err := r.Pending(t.Context(), 3)
		if err != nil || total != alarms.DailyLimit+2 || some[0].Source != "y" || some[2].Gateway != "b" {
			t.Errorf("got %+v of %d, %v", some, total, err)
		}

		r.now = r.now.Add(time.Hour)
		expect("a", "x", 1)
		flood(alarms.DailyLimit - 2)
		expect("a", "z", 0)
		expect("b", "x", 1)
		r.now = r.now.Add(24 * time.Hour)
		expect("a", "z", 1)
	})
}

func TestOnlyAGatewaysLatestRunsAreKept(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg)
		r.report("b", r.end(1, 1, "x"))
		var changes []alarms.Change
		for run := range int64(130) {
			changes = append(changes, r.end(run, 1, "x"))
		}
		r.report("a", changes...)
		r.now = r.now.Add(time.Second)
		r.report("a", r.raise(200, 1, "x"))
		r.report("a", r.raise(200, 1, "x"))
		r.expect("raised 1")
		if kept := need.Must(store.Value[int](t.Context(), r.db, `SELECT COUNT(*) FROM alarm_runs`)); kept != 128+1 {
			t.Errorf("%d runs are kept", kept)
		}
	})
}

func TestARestoredDatabaseGoesOnWithItsAlarms(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r, backup := newRig(t, testdb.SQLite(t)), filepath.Join(t.TempDir(), "backup")
		r.report("a", r.raise(1, 1, "x"), r.raise(1, 2, "y"), r.end(1, 3, "y"))
		need.NoError(t, r.db.Backup(t.Context(), backup))
		need.NoError(t, store.Restore(t.Context(), backup, store.Config(cfg)))
		restored := newRig(t, cfg)
		if got, want := restored.all(), r.all(); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
		restored.report("a", r.raise(1, 2, "y"), r.end(1, 4, "x"))
		restored.expect("raised 1, raised 2, ended 2, ended 1")
	})
}
