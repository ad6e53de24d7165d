package storage_test

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// settled does what a portal's poll does, and returns the ID up to which it would follow.
func settled(t *testing.T, s *storage.Store) int64 {
	db := (*store.DB)(s)
	need.NoError(t, db.SettleReads(t.Context()))
	return need.Must(db.Counters(t.Context())).Reads
}

// wantWait checks that an operation which cannot end is waiting for commits when its time is
// up. It gives more and more time, since a busy machine may not get that far in the first.
func wantWait(t *testing.T, operation func(context.Context) error) {
	t.Helper()
	limit := 50 * time.Millisecond
	need.Eventually(t, "the operation says that it waits for commits", func() bool {
		limit *= 2
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		defer cancel()
		err := operation(ctx)
		if err == nil {
			t.Fatal("the operation has not waited")
		}
		return strings.Contains(err.Error(), "wait for reads that are being committed")
	})
}

func TestACommitThatIsOvertakenIsNotSkipped(t *testing.T) {
	t.Parallel()
	// A notice has room for 32 bits of an ID.
	for _, base := range []int64{0, 1<<31 - 2, 1<<32 - 2, 1<<40 - 1} {
		t.Run(fmt.Sprint("after ", base), func(t *testing.T) {
			t.Parallel()
			ctx, cfg := t.Context(), testdb.Postgres(t)
			s := testdb.Open(t, cfg)
			load(t, s, row(1, "a"))
			testdb.Exec(t, cfg.URL, fmt.Sprintf(`UPDATE counters SET value = %d WHERE name = 'reads'`, base))
			record(t, s, proof(1, 1, 1))
			finish := stall(t, cfg, proof(2, 1, 2))
			wantEqual(t, need.Must(s.Revisions(ctx)).Reads, base+1)

			wantEqual(t, record(t, s, proof(3, 1, 3)), storage.Recorded)
			wantEqual(t, settled(t, s), base+1)
			wantWait(t, func(ctx context.Context) error {
				_, err := s.Revisions(ctx)
				return err
			})
			finish()
			wantEqual(t, need.Must(s.Revisions(ctx)).Reads, base+3)
			wantEqual(t, settled(t, s), base+3)
		})
	}
}

func TestNeitherADeliveryNorRetentionPassesACommitUnderWay(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Postgres(t)
	s := testdb.Open(t, cfg)
	load(t, s, row(1, "a"))
	finish := stall(t, cfg, proof(1, 1, 1))
	record(t, s, proof(2, 1, 2))

	wantEqual(t, need.Must(s.PruneReads(ctx, time.Now().Add(time.Hour))), 0)
	stored := deliveries.New((*store.DB)(s))
	need.NoError(t, stored.StartCapture(ctx, "https://epcis.example/capture"))
	wantEqual(t, need.Must(stored.List(ctx))[0].AfterRead, 0)
	wantWait(t, func(ctx context.Context) error {
		_, err := stored.Subscribe(ctx, deliveries.Subscription{Query: "all"})
		return err
	})
	finish()
	need.NoError(t, stored.Delete(ctx, deliveries.Capture))
	wantEqual(t, need.Must(s.PruneReads(ctx, time.Now().Add(time.Hour))), 2)
	wantEqual(t, need.Must(s.Revisions(ctx)).Reads, 2)
}

func TestACommitWaitsForOneThatItsOutcomeDependsOn(t *testing.T) {
	t.Parallel()
	first := moving(proof(1, 1, 1), "next")
	tooManyToClaim := make([]storage.Proof, 600)
	for i := range tooManyToClaim {
		tooManyToClaim[i] = proof(i+1, 2, 1)
	}
	for name, c := range map[string]struct {
		second []storage.Proof
		want   storage.Outcome
	}{
		"a HIT has one owner":         {[]storage.Proof{proof(1, 2, 2)}, storage.HITTaken},
		"also against a huge group":   {tooManyToClaim, storage.HITTaken},
		"a presentation has one read": {[]storage.Proof{proof(1, 1, 1)}, storage.AlreadyRecorded},
		"a state is swapped once":     {[]storage.Proof{moving(proof(2, 1, 2), "other")}, storage.Outdated},
		"an alias has one tag":        {[]storage.Proof{moving(proof(2, 2, 2), "next")}, storage.Outdated},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := testdb.Postgres(t)
			// Under this default, a statement would not see what was committed while it waited.
			testdb.Exec(t, cfg.URL, `DO $$ BEGIN EXECUTE format(
				'ALTER DATABASE %I SET default_transaction_isolation = "repeatable read"', current_database()); END $$`)
			s := testdb.Open(t, cfg)
			load(t, s, statefulRow(1), statefulRow(2))
			finish := stall(t, cfg, first)
			outcomes := inBackground(t, func() ([]storage.Outcome, error) { return s.Record(t.Context(), c.second) })
			awaitWaiters(t, cfg, 2)
			finish()
			wantEqual(t, outcomes()[0], c.want)
		})
	}
}

func TestAResetIsNotLostToACommitUnderWay(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Postgres(t)
	s := testdb.Open(t, cfg)
	load(t, s, statefulRow(1))
	tag := need.Must(s.Tag(ctx, epcOf(1)))
	finish := stall(t, cfg, moving(proof(1, 1, 1), "next"))
	reset := inBackground(t, func() (bool, error) { return true, s.ReplaceState(ctx, tag, []byte("reset")) })
	awaitWaiters(t, cfg, 2)
	finish()
	reset()
	got := need.Must(s.ByAlias(ctx, "hmac", []byte("next")))
	wantEqual(t, fmt.Sprint(got.Version, " ", string(got.State)), "3 reset")
}

func TestTakingAccessAwayWaitsForTheCommitsThatMissedIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		change func(context.Context, *storage.Store) error
		want   storage.Outcome
	}{
		"a revocation": {
			func(ctx context.Context, s *storage.Store) error { return s.RevokeTag(ctx, epcOf(1)) }, storage.TagRevoked,
		},
		"a withdrawal": {
			func(ctx context.Context, s *storage.Store) error { return s.Withdraw(ctx, 10, 1) }, storage.Withdrawn,
		},
		"a door's gateways": {
			func(ctx context.Context, s *storage.Store) error { return s.ChangeDoor(ctx, 10, servedBy()) },
			storage.Outdated,
		},
		"a gateway's revocation": {
			func(ctx context.Context, s *storage.Store) error { return s.RevokeGateway(ctx, "dock") }, storage.Outdated,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, cfg := t.Context(), testdb.Postgres(t)
			s := testdb.Open(t, cfg)
			load(t, s, keyRow(1, 10, "a"), row(2, "b"))
			need.NoError(t, s.AddGateway(ctx, "dock", nil, storage.Place{}))
			need.NoError(t, s.AddDoor(ctx, 11, servedBy("dock")))
			atDoor := func(hit int) storage.Proof {
				p := proof(hit, 1, 1)
				p.Door, p.Rules = 10, 1
				return p
			}
			finish := stall(t, cfg, atDoor(1))
			change := func(ctx context.Context) error { return c.change(ctx, s) }
			wantWait(t, change)
			wantWait(t, change) // although it finds the change made
			wantEqual(t, record(t, s, atDoor(2)), c.want)
			wantEqual(t, record(t, s, proof(3, 2, 1)), storage.Recorded)
			finish()
			need.NoError(t, change(ctx))
		})
	}
}

func TestNoReadIsSettledBeforeThePlaceThatItWillHave(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Postgres(t)
	s, conn := testdb.Open(t, cfg), connect(t, cfg)
	load(t, s, row(1, "a"))
	need.NoError(t, s.AddGateway(ctx, "dock", nil, storage.Place{BizStep: "receiving"}))
	record(t, s, proof(1, 1, 1))

	need.Must(conn.Exec(ctx, `BEGIN; LOCK audit`))
	moved := inBackground(t, func() (bool, error) {
		return true, s.SetPlace(ctx, "dock", storage.Place{BizStep: "shipping"})
	})
	awaitWaiters(t, cfg, 1)
	record(t, s, proof(2, 1, 2))
	wantEqual(t, settled(t, s), 1)
	need.Must(conn.Exec(ctx, `COMMIT`))
	moved()

	all := storage.ReadSelection{Order: storage.CommitOrder, ThroughID: settled(t, s)}
	reads := need.Must(s.PlacedReads(ctx, all, 10))
	wantEqual(t, []string{reads[0].Place.BizStep, reads[1].Place.BizStep}, []string{"receiving", "shipping"})
}

func TestABackupHasTheReadsThatAreNotSettledYet(t *testing.T) {
	testdb.Each(t, func(t *testing.T, target storage.Config) {
		ctx, source := t.Context(), testdb.Open(t, testdb.Postgres(t))
		load(t, source, row(1, "a"))
		need.Must(source.Record(ctx, []storage.Proof{proof(1, 1, 1), proof(2, 1, 2)}))
		backup := filepath.Join(t.TempDir(), "backup")
		need.NoError(t, source.Backup(ctx, backup))
		need.NoError(t, storage.Restore(ctx, backup, target))

		s := testdb.Open(t, target)
		record(t, s, proof(3, 1, 3))
		wantEqual(t, pageThrough(t, s, storage.ReadFilter{}), []int64{3, 2, 1})
	})
}

// Probes use up IDs, so a place can begin after an ID that no read has got.
func TestARestoreKeepsTheLatestPlace(t *testing.T) {
	testdb.Each(t, func(t *testing.T, target storage.Config) {
		ctx, source := t.Context(), testdb.Open(t, testdb.Postgres(t))
		load(t, source, row(1, "a"))
		need.NoError(t, source.AddGateway(ctx, "dock", nil, storage.Place{BizStep: "receiving"}))
		need.NoError(t, source.Probe(ctx))
		need.NoError(t, source.SetPlace(ctx, "dock", storage.Place{BizStep: "shipping"}))
		backup := filepath.Join(t.TempDir(), "backup")
		need.NoError(t, source.Backup(ctx, backup))
		need.NoError(t, storage.Restore(ctx, backup, target))

		s := testdb.Open(t, target)
		record(t, s, proof(1, 1, 1))
		all := storage.ReadSelection{Order: storage.CommitOrder, ThroughID: settled(t, s)}
		wantEqual(t, need.Must(s.PlacedReads(ctx, all, 1))[0].Place.BizStep, "shipping")
	})
}

func TestAPollMovesOnASequenceThatWasNotCopied(t *testing.T) {
	t.Parallel()
	cfg := testdb.Postgres(t)
	s := testdb.Open(t, cfg)
	load(t, s, row(1, "a"))
	need.Must(s.Record(t.Context(), []storage.Proof{proof(1, 1, 1), proof(2, 1, 2)}))
	testdb.Exec(t, cfg.URL, `ALTER SEQUENCE read_ids RESTART`)
	wantEqual(t, settled(t, s), 2)
	record(t, s, proof(3, 1, 3))
	wantEqual(t, pageThrough(t, s, storage.ReadFilter{}), []int64{3, 2, 1})
}

func TestAProbeLeavesNoRead(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := testdb.Open(t, cfg)
		need.NoError(t, s.Probe(t.Context()))
		wantEqual(t, need.Must(store.Value[int](t.Context(), (*store.DB)(s), `SELECT COUNT(*) FROM reads`)), 0)
	})
}
