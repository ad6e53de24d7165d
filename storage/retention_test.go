package storage_test

import (
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestDeliveryLeaseFencesItsLastHolder(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		need.NoError(t, s.StartCapture(ctx, "https://epcis.example/capture"))
		look := func() storage.Lease { return need.Must(s.Lease(ctx, storage.CaptureDelivery)) }
		old := need.Must(s.TakeLease(ctx, look())).Lease
		need.NoError(t, s.RenewLease(ctx, old, 5))
		_, err := s.TakeLease(ctx, old) // as it was before the renewal
		wantIs(t, err, storage.ErrLeaseLost)

		next := need.Must(s.TakeLease(ctx, look()))
		wantEqual(t, next.AfterRead, 5)
		for _, err := range []error{
			s.RenewLease(ctx, old, 9), s.ReleaseLease(ctx, old, 9), s.MarkDelivered(ctx, old, []int64{9}),
			s.SetAside(ctx, old, 9, "no"), s.MarkFault(ctx, old, "no"),
		} {
			wantIs(t, err, storage.ErrLeaseLost)
		}
		need.NoError(t, s.ReleaseLease(ctx, next.Lease, 2))
		wantEqual(t, look().Free(), true)
		wantEqual(t, need.Must(s.Deliveries(ctx))[0].AfterRead, 5)
	})
}

func TestPruningSparesWhatIsStillToBeDelivered(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		wantLeft := func(before time.Time, want ...int64) {
			t.Helper()
			need.Must(s.PruneReads(ctx, before))
			var left []int64
			for _, r := range need.Must(s.ReadsBetween(ctx, storage.ReadFilter{}, 0, 9)) {
				left = append(left, r.ID)
			}
			wantEqual(t, left, want)
		}
		load(t, s, row(1, "a"))
		need.Must(s.Record(ctx, []storage.Proof{proof(1, 1, 1), proof(2, 1, 2), proof(3, 1, 3), proof(4, 1, 4)}))
		earlier, later := time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
		wantLeft(earlier, 1, 2, 3, 4)
		need.NoError(t, s.StartCapture(ctx, "https://epcis.example/capture"))
		wantLeft(later, 1, 2, 3, 4)
		lease := need.Must(s.TakeLease(ctx, need.Must(s.Lease(ctx, storage.CaptureDelivery)))).Lease
		need.NoError(t, s.SetAside(ctx, lease, 2, "no"))
		need.NoError(t, s.MarkDelivered(ctx, lease, []int64{3}))
		wantLeft(later, 2, 4)
		need.Must(s.DiscardRefused(ctx, 2))
		wantLeft(later, 4)
		need.NoError(t, s.AddNamedQuery(ctx, storage.NamedQuery{Name: "all", Definition: "{}"}))
		need.Must(s.Subscribe(ctx, storage.Subscription{Query: "all", Since: earlier}))
		need.NoError(t, s.DeleteDelivery(ctx, storage.CaptureDelivery))
		wantLeft(later, 4)
		need.NoError(t, s.DeleteNamedQuery(ctx, "all"))
		wantLeft(later)
	})
}
