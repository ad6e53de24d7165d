package storage_test

import (
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/queries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestPruningSparesWhatIsStillToBeDelivered(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		stored, named := deliveries.New((*store.DB)(s)), queries.New((*store.DB)(s))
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
		need.NoError(t, stored.StartCapture(ctx, "https://epcis.example/capture"))
		wantLeft(later, 1, 2, 3, 4)
		lease := need.Must(stored.TakeLease(ctx, need.Must(stored.Lease(ctx, deliveries.Capture)))).Lease
		need.NoError(t, stored.SetAside(ctx, lease, 2, "no"))
		need.NoError(t, stored.MarkDelivered(ctx, lease, []int64{3}))
		wantLeft(later, 2, 4)
		need.Must(stored.DiscardRefused(ctx, 2))
		wantLeft(later, 4)
		need.NoError(t, named.Add(ctx, queries.Query{Name: "all", Definition: "{}"}))
		need.Must(stored.Subscribe(ctx, deliveries.Subscription{Query: "all", Since: earlier}))
		need.NoError(t, stored.Delete(ctx, deliveries.Capture))
		wantLeft(later, 4)
		need.NoError(t, named.Delete(ctx, "all"))
		wantLeft(later)
	})
}

func TestPruningGoesOnPastOneBatch(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, row(1, "a"))
		proofs := make([]storage.Proof, 2500)
		for i := range proofs {
			proofs[i] = proof(i, 1, 0)
		}
		need.Must(s.Record(ctx, proofs))
		wantEqual(t, need.Must(s.PruneReads(ctx, time.Now().Add(time.Hour))), 2500)
		wantEqual(t, need.Must(s.Reads(ctx, storage.ReadFilter{}, storage.ReadPosition{}, 1)), nil)
	})
}
