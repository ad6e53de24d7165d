package store_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestLocksAreTakenOnlyInTheirOrder(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		withoutID := func(_ int64, err error) error { return err }
		inOrder := []func(*store.Tx) error{
			func(tx *store.Tx) error { return withoutID(tx.LockTags(ctx)) },
			func(tx *store.Tx) error { return tx.LockAccess(ctx) },
			func(tx *store.Tx) error { return withoutID(tx.HoldReads(ctx)) },
			func(tx *store.Tx) error { return tx.Audit(ctx, "test", "") },
		}
		for i, first := range inOrder {
			for j, second := range inOrder {
				// The last step asks again for a lock that is held, which is always allowed.
				err := db.Write(ctx, func(tx *store.Tx) error { return errors.Join(first(tx), second(tx), first(tx)) })
				if i <= j {
					need.NoError(t, err)
				} else if err == nil || !strings.Contains(err.Error(), "out of order") {
					t.Errorf("lock %d after lock %d gives %v", j+1, i+1, err)
				}
			}
		}
	})
}

func TestOnlyReservingAndRevisingMoveTheCounters(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		need.NoError(t, db.Write(ctx, func(tx *store.Tx) error {
			need.Must(tx.ReserveTagIDs(ctx, 5))
			need.NoError(t, tx.ReviseAccess(ctx))
			need.Must(tx.ReserveReadIDs(ctx, 3))
			if lastID := need.Must(tx.ReserveReadIDs(ctx, 4)); lastID != 3 {
				t.Errorf("the second reservation follows the ID %d, want 3", lastID)
			}
			need.Must(tx.LockTags(ctx))
			need.Must(tx.HoldReads(ctx))
			return tx.LockAccess(ctx)
		}))
		want := store.Counters{Tags: 5, Access: 1, Rules: 1, Reads: 7}
		if got := need.Must(db.Counters(ctx)); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}

func TestAChangeCommitsWithItsEntryOrNotAtAll(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		change := func(subject string, ending error) error {
			return db.Change(ctx, "test", subject, func(tx *store.Tx) error {
				need.NoError(t, tx.ReviseAccess(ctx))
				return ending
			})
		}
		broken := errors.New("broken")
		if err := change("failed", broken); !errors.Is(err, broken) {
			t.Errorf("a change that failed gives %v", err)
		}
		need.NoError(t, change("unchanged", store.ErrUnchanged))
		need.NoError(t, change("made", nil))

		testdb.WatchTrail(t, db)("test: made")
		if committed := need.Must(db.Counters(ctx)).Access; committed != 1 {
			t.Errorf("%d changes have committed, want 1", committed)
		}
	})
}
