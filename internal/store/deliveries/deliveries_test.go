package deliveries_test

import (
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/queries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

const repository = "https://epcis.example/capture"

var tagEPC = need.Must(epc.Parse("3074257BF7194E4000001A85"))

// withReads opens a database with the query "all" and some reads, whose IDs start at 1.
func withReads(t *testing.T, cfg storage.Config, reads int) (deliveries.Store, *store.DB) {
	ctx, s := t.Context(), testdb.Open(t, cfg)
	tag := storage.NewTag{Line: 1, EPC: tagEPC, Transform: "hmac", Secret: []byte("a")}
	need.Must(s.Import(ctx, func(yield func(storage.NewTag, error) bool) { yield(tag, nil) }, storage.ImportOptions{}))
	for hit := range byte(reads) {
		need.Must(s.Record(ctx, []storage.Proof{{HIT: [16]byte{hit}, TagID: 1, Gateway: "dock"}}))
	}
	db := (*store.DB)(s)
	need.NoError(t, queries.New(db).Add(ctx, queries.Query{Name: "all", Definition: "{}"}))
	return deliveries.New(db), db
}

// capture starts the delivery to the repository, and takes its lease.
func capture(t *testing.T, s deliveries.Store) deliveries.Lease {
	need.NoError(t, s.StartCapture(t.Context(), repository))
	free := need.Must(s.Lease(t.Context(), deliveries.Capture))
	return need.Must(s.TakeLease(t.Context(), free)).Lease
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func wantIs(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestALeaseFencesItsLastHolder(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), deliveries.New(testdb.OpenDB(t, cfg))
		look := func() deliveries.Lease { return need.Must(s.Lease(ctx, deliveries.Capture)) }
		old := capture(t, s)
		need.NoError(t, s.RenewLease(ctx, old, 5))
		_, err := s.TakeLease(ctx, old) // as it was before the renewal
		wantIs(t, err, deliveries.ErrLeaseLost)

		next := need.Must(s.TakeLease(ctx, look()))
		wantEqual(t, next.AfterRead, 5)
		for _, err := range []error{
			s.RenewLease(ctx, old, 9), s.ReleaseLease(ctx, old, 9), s.MarkDelivered(ctx, old, []int64{9}),
			s.SetAside(ctx, old, 9, "no"), s.MarkFault(ctx, old, "no"),
		} {
			wantIs(t, err, deliveries.ErrLeaseLost)
		}
		need.NoError(t, s.ReleaseLease(ctx, next.Lease, 2))
		wantEqual(t, look().Free(), true)
		wantEqual(t, need.Must(s.List(ctx))[0].AfterRead, 5)

		need.NoError(t, s.Delete(ctx, deliveries.Capture))
		_, err = s.Lease(ctx, deliveries.Capture)
		wantIs(t, err, store.ErrNotFound)
		wantIs(t, s.Delete(ctx, deliveries.Capture), store.ErrNotFound)
	})
}

func TestCaptureStartsAtTheOldestReadAndKeepsItsPlace(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx := t.Context()
		s, _ := withReads(t, cfg, 3)
		lease := capture(t, s)
		wantEqual(t, need.Must(s.List(ctx))[0].Backlog, 3)

		need.NoError(t, s.MarkFault(ctx, lease, "down"))
		wantEqual(t, need.Must(s.List(ctx))[0].Fault, "down")
		need.NoError(t, s.MarkDelivered(ctx, lease, []int64{1, 2}))
		need.NoError(t, s.StartCapture(ctx, "https://moved.example"))
		got := need.Must(s.List(ctx))[0]
		wantEqual(t, got, deliveries.Delivery{
			ID: deliveries.Capture, Destination: "https://moved.example", CreatedAt: got.CreatedAt,
			AfterRead: 2, Backlog: 1, DeliveredAt: got.DeliveredAt, Lease: lease,
		})
	})
}

func TestWhereASubscriptionStarts(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx := t.Context()
		s, _ := withReads(t, cfg, 3)
		need.Must(testdb.Behind(t, cfg).ExecContext(ctx, `UPDATE reads SET read_at = 1000 * id`))
		afterRead := func(since time.Time) int64 {
			return need.Must(s.Subscribe(ctx, deliveries.Subscription{Query: "all", Since: since})).AfterRead
		}
		wantEqual(t, afterRead(time.Time{}), 3)
		wantEqual(t, afterRead(time.Unix(0, 0)), 0)
		wantEqual(t, afterRead(time.Unix(2, 0)), 1)
		wantEqual(t, afterRead(time.Unix(2, 1)), 2)
		wantEqual(t, afterRead(time.Unix(9, 0)), 3)
	})
}

func TestASubscriptionNeedsAQueryAndRoom(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx := t.Context()
		s, db := withReads(t, cfg, 0)
		_, err := s.Subscribe(ctx, deliveries.Subscription{Query: "other"})
		wantIs(t, err, store.ErrNotFound)

		capture(t, s) // which is no subscription
		for range 32 {
			need.Must(s.Subscribe(ctx, deliveries.Subscription{Query: "all"}))
		}
		_, err = s.Subscribe(ctx, deliveries.Subscription{Query: "all"})
		wantIs(t, err, store.ErrInvalid)
		wantEqual(t, len(need.Must(s.List(ctx))), 33)

		need.NoError(t, queries.New(db).Delete(ctx, "all"))
		wantEqual(t, len(need.Must(s.List(ctx))), 1)
	})
}

func TestATokenOpensOnlyForItsDestination(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx := t.Context()
		s, _ := withReads(t, cfg, 0)
		hook := deliveries.Subscription{Query: "all", Destination: "https://app.example", Token: "signs"}
		d := need.Must(s.Subscribe(ctx, hook))
		wantEqual(t, string(need.Must(s.SignatureToken(ctx, d))), "signs")

		d.Destination = "https://other.example"
		_, err := s.SignatureToken(ctx, d)
		wantIs(t, err, store.ErrDamaged)
	})
}

func TestRefusedEventsAreRetriedOrDiscarded(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx := t.Context()
		s, _ := withReads(t, cfg, 3)
		lease := capture(t, s)
		for id := range int64(3) {
			need.NoError(t, s.SetAside(ctx, lease, id+1, "no"))
		}
		page := need.Must(s.RefusedEvents(ctx, 1, 1))
		wantEqual(t, page, []deliveries.RefusedEvent{{
			ReadID: 2, EPC: tagEPC, Gateway: "dock", ReadAt: page[0].ReadAt, Reason: "no", RefusedAt: page[0].RefusedAt,
		}})
		wantEqual(t, need.Must(s.ReadsToRetry(ctx, 9)), nil)
		wantEqual(t, need.Must(s.RetryRefused(ctx, 0)), 3)

		// The first arrives now, and the second is refused again.
		need.NoError(t, s.MarkDelivered(ctx, lease, []int64{1}))
		need.NoError(t, s.SetAside(ctx, lease, 2, "still no"))
		wantEqual(t, need.Must(s.ReadsToRetry(ctx, 9)), []int64{3})
		wantEqual(t, need.Must(s.List(ctx))[0].AfterRead, 3)

		_, err := s.DiscardRefused(ctx, 1)
		wantIs(t, err, store.ErrNotFound)
		wantEqual(t, need.Must(s.DiscardRefused(ctx, 3)), 1)
		left := need.Must(s.RefusedEvents(ctx, 0, 9))
		wantEqual(t, len(left), 1)
		wantEqual(t, left[0].Reason, "still no")
	})
}

func TestTheTrailNamesDeliveriesWithoutTheirSecrets(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		s, named := deliveries.New(db), queries.New(db)
		wantTrail := testdb.WatchTrail(t, db)
		need.NoError(t, named.Add(ctx, queries.Query{Name: "all", Definition: `{"MATCH_epc":["secret"]}`}))
		hook := deliveries.Subscription{
			Query: "all", Destination: "https://u:secret@app.example/secret?secret", Token: "secret",
		}
		first := need.Must(s.Subscribe(ctx, hook)).ID
		second := need.Must(s.Subscribe(ctx, hook)).ID
		need.NoError(t, s.Delete(ctx, first))
		need.NoError(t, named.Delete(ctx, "all"))
		const where = " to all, for https://app.example"
		wantTrail("add query: all", "add subscription: "+first+where, "add subscription: "+second+where,
			"delete delivery: "+first+where, "delete query: all, with subscription "+second)

		for _, host := range []string{"a", "a", "b"} {
			need.NoError(t, s.StartCapture(ctx, "https://"+host+".example/secret"))
		}
		wantTrail("forward events: capture, for https://a.example", "forward events: capture, for https://b.example")

		need.Must(s.RetryRefused(ctx, 0))
		need.Must(testdb.Behind(t, cfg).ExecContext(ctx,
			`INSERT INTO set_aside (read_id, reason, refused_at) VALUES (4, '', 0), (5, '', 0), (6, '', 0)`))
		need.Must(s.RetryRefused(ctx, 0))
		need.Must(s.DiscardRefused(ctx, 4))
		need.NoError(t, s.Delete(ctx, deliveries.Capture))
		wantTrail("retry refused events: all 3", "discard refused events: read 4",
			"delete delivery: capture, for https://b.example; refused events given up: 2")
	})
}
