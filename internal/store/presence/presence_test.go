package presence_test

import (
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/places"
	"github.com/hip-portal/hip-portal/internal/store/presence"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestWhereATagIs(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg, 4)
		a, b := &run{rig: r, gateway: "a", id: 1}, &run{rig: r, gateway: "b", id: 1 << 63}

		t.Log("a tag between two gateways does not flap")
		first := a.arrive(1, "dock", -60)
		for range 2 {
			b.send(r.end(b.arrive(1, "dock", -55), presence.Departed))
		}
		r.wantNews("1 arrived a/dock")
		stronger := b.arrive(1, "dock", -54)
		touch := a.arrive(1, "desk", 0)
		r.wantNews("1 moved b/dock", "1 moved a/desk")
		a.send(r.end(touch, presence.Departed), r.end(first, presence.Departed))
		b.send(r.end(stronger, presence.Departed))
		r.wantNews("1 moved b/dock", "1 departed b/dock")
		if w := r.lastSeen(1); w.Status != presence.Departed || !w.Seen.Equal(r.now) {
			t.Errorf("the tag was last seen as %+v", w)
		}

		t.Log("a change within a place is no move")
		shelved := a.arrive(2, "shelf", -70)
		b.arrive(2, "shelf", -40)
		r.tick()
		b.send()
		r.wantNews("2 arrived a/shelf")
		if w := r.lastSeen(2); w.Gateway != "b" || !w.Since.Equal(shelved.Time) || !w.Seen.Equal(r.now) {
			t.Errorf("the tag was last seen as %+v", w)
		}

		t.Log("a gateway cannot claim another's read, or its run")
		if tally := b.send(r.arrival(r.read("a", 3)[0], "dock", 0)); tally.Unproved != 1 {
			t.Errorf("got %+v", tally)
		}
		thief := &run{rig: r, gateway: "b", id: a.id, sent: a.sent}
		foreign := thief.batch(r.end(shelved, presence.Departed))
		applied, _, err := r.Apply(t.Context(), r.layout, []presence.Batch{foreign})
		if err != nil || applied[0] {
			t.Errorf("got %v, %v", applied, err)
		}
		r.wantNews()
		if w := r.lastSeen(3); w.Status != presence.OnlyRead || w.Gateway != "a" {
			t.Errorf("the tag was last seen as %+v", w)
		}
		if _, err := r.LastSeen(t.Context(), r.layout, presence.Tag{ID: 4}); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("a tag that was never read gives %v", err)
		}

		t.Log("filters")
		a.arrive(3, "shelf", 0)
		a.arrive(4, "dock", 0)
		r.wantList(presence.Present, presence.Filter{Place: "Shelf"}, "2 b/shelf", "3 a/shelf")
		r.wantList(presence.Present, presence.Filter{Gateway: "a"}, "3 a/shelf", "4 a/dock")
		r.wantList(presence.Present, presence.Filter{Gateway: "b", Reader: "dock"})
		third := need.Must(epc.ParseIdentity(r.tags[2].EPC.String()))
		r.wantList(presence.Present, presence.Filter{Identity: &third, Reader: "shelf"}, "3 a/shelf")
		r.wantList(presence.Departed, presence.Filter{}, "1 b/dock")
		atDesk := need.Must(r.Movements(t.Context(), r.layout, presence.Filter{Reader: "desk"}, 0, 99))
		if len(atDesk) != 2 || atDesk[0].Reader != "desk" || atDesk[1].From.Reader != "desk" {
			t.Errorf("the desk's movements are %+v", atDesk)
		}

		t.Log("a revoked tag")
		r.news()
		need.NoError(t, r.site.Store.RevokeTag(t.Context(), r.tags[1].EPC))
		r.wantList(presence.Present, presence.Filter{Place: "Shelf"}, "3 a/shelf")
		_, _, err = r.LoseRevoked(t.Context(), r.now)
		need.NoError(t, err)
		a.send(r.arrival(shelved.HIT, "dock", 0))
		r.wantNews("2 lost b/shelf")
	})
}

func TestAStayOutlastsItsReadAndABackup(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg, 2)
		old := &run{rig: r, gateway: "a", id: 1}
		stay := old.arrive(1, "dock", -60)
		old.send(r.end(old.arrive(2, "dock", -60), presence.Departed))
		r.news()

		later := r.now.Add(48 * time.Hour)
		need.Must(r.site.Store.PruneReads(t.Context(), later))
		need.NoError(t, r.Tidy(t.Context(), later))
		if pruned := need.Must(r.Prune(t.Context(), later)); pruned != 4 {
			t.Errorf("%d rows are pruned, where there are 3 movements and a departed tag", pruned)
		}
		if pruned, newest, err := r.MovementIDs(t.Context()); pruned != 3 || newest != 3 || err != nil {
			t.Errorf("the IDs are %d and %d, %v", pruned, newest, err)
		}

		// A new run tells of the stay while the old one has it, and another after both are given up.
		second, third := &run{rig: r, gateway: "a", id: 2}, &run{rig: r, gateway: "a", id: 3}
		second.send(stay)
		old.giveUp()
		r.wantNews()
		second.giveUp()
		r.wantList(presence.Unknown, presence.Filter{}, "1 a/dock")
		need.NoError(t, r.Tidy(t.Context(), later))
		third.send(stay)
		r.wantNews("1 lost a/dock", "1 arrived a/dock")

		backup, restored := filepath.Join(t.TempDir(), "backup"), testdb.SQLite(t)
		if cfg.URL != "" {
			restored = testdb.Postgres(t)
		}
		need.NoError(t, (*store.DB)(r.site.Store).Backup(t.Context(), backup))
		need.NoError(t, store.Restore(t.Context(), backup, store.Config(restored)))
		r.Store = presence.New(testdb.OpenDB(t, restored))
		third.send(r.end(stay, presence.Departed))
		r.wantNews("1 departed a/dock")

		need.NoError(t, r.Tidy(t.Context(), later.AddDate(0, 1, 1)))
		if tally := (&run{rig: r, gateway: "a", id: 4}).send(stay); tally.Unproved != 1 {
			t.Errorf("after a month, the arrival gives %+v", tally)
		}
	})
}

func TestAFilterSeesATagLeaveWithinAPlace(t *testing.T) {
	t.Parallel()
	r := newRig(t, testdb.SQLite(t), 1)
	a, b := &run{rig: r, gateway: "a", id: 1}, &run{rig: r, gateway: "b", id: 2}
	first, second := a.arrive(1, "shelf", -60), b.arrive(1, "shelf", -60)
	a.send(r.end(first, presence.Departed))
	b.send(r.end(second, presence.Departed))
	for want, f := range map[[2]presence.Kind]presence.Filter{
		{presence.Arrived, presence.Moved}: {Gateway: "a"},
		{presence.Moved, presence.Left}:    {Gateway: "b"},
		{presence.Arrived, presence.Left}:  {Place: "Shelf"},
	} {
		got := need.Must(r.Movements(t.Context(), r.layout, f, 0, 99))
		if len(got) != 2 || got[0].Kind != want[0] || got[1].Kind != want[1] {
			t.Errorf("%+v gives %+v, want %v", f, got, want)
		}
	}
	r.wantNews("1 arrived a/shelf", "1 departed b/shelf")
}

func TestARestartAndTwoProcessesWithOneKey(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg, 3)
		dead, first, second := &run{r, "a", 1, 0}, &run{r, "a", 2, 0}, &run{r, "a", 3, 0}

		t.Log("a tag does not go back to a dead run")
		dead.arrive(1, "r1", -60)
		first.send(r.end(first.arrive(1, "r2", -70), presence.Departed))
		dead.giveUp()
		r.wantNews("1 arrived a/r1", "1 moved a/r2", "1 departed a/r2")

		t.Log("a process that looks dead gets its stays back when it is heard")
		first.arrive(1, "r1", -60)
		first.arrive(2, "r1", -60)
		first.arrive(3, "r1", -60)
		r.news()
		longer := second.arrive(1, "r2", -60)
		second.send(r.end(second.arrive(2, "r2", -60), presence.Departed))
		first.send()
		second.send(r.end(longer, presence.Departed))
		r.wantNews("1 moved a/r2", "2 moved a/r2", "2 departed a/r2", "2 arrived a/r1", "1 moved a/r1")

		t.Log("from then on the two are like two gateways")
		second.send(r.end(second.arrive(3, "r2", -60), presence.Departed))
		r.wantNews()
		r.wantList(presence.Present, presence.Filter{}, "1 a/r1", "2 a/r1", "3 a/r1")
	})
}

func TestPlacesAreLoadedAgainOnlyAfterAChange(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		db := (*store.DB)(newRig(t, cfg, 1).site.Store)
		cache := places.NewCache(db)
		name := func() string { return need.Must(cache.Load(t.Context())).Of("a", "shelf").Name }
		before := name()
		need.Must(testdb.Behind(t, cfg).ExecContext(t.Context(), `UPDATE place_names SET name = 'Unaudited'`))
		cached := name()
		rename := func(places.Place) places.Place { return places.Place{Name: "Rack"} }
		need.NoError(t, places.New(db).Change(t.Context(), places.Source{Gateway: "a", Reader: "shelf"}, rename))
		if after := name(); before != "Shelf" || cached != "Shelf" || after != "Rack" {
			t.Errorf("the names are %q, %q and %q", before, cached, after)
		}
	})
}
