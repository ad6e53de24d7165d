package storage_test

import (
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// These tests call every name in deprecated.go, as a program that was written for an
// earlier release would. The packages behind those names test their behaviour in full.

func TestDeprecatedAuthorities(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		certificate := []byte("abc")
		need.NoError(t, s.TrustAuthority(ctx, "supplier", certificate))
		wantIs(t, s.TrustAuthority(ctx, "supplier", certificate), storage.ErrExists)
		list := need.Must(s.Authorities(ctx))
		want := storage.Authority{Name: "supplier", Certificate: certificate, CreatedAt: list[0].CreatedAt}
		wantEqual(t, list, []storage.Authority{want})
		wantEqual(t, need.Must(s.TrustedCertificates(ctx)), [][]byte{certificate})
		need.NoError(t, s.DistrustAuthority(ctx, "supplier"))
		wantEqual(t, need.Must(s.Authorities(ctx)), nil)
	})
}

func TestDeprecatedQueriesAndSubscriptions(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		all := storage.NamedQuery{Name: "all", Definition: "{}"}
		need.NoError(t, s.AddNamedQuery(ctx, all))
		wantEqual(t, need.Must(s.NamedQuery(ctx, "all")), all)
		wantEqual(t, need.Must(s.NamedQueries(ctx)), []storage.NamedQuery{all})

		hook := storage.Subscription{Query: "all", Destination: "https://app.example", Token: "signs"}
		d := need.Must(s.Subscribe(ctx, hook))
		wantEqual(t, d.Query, all)
		wantEqual(t, need.Must(s.Deliveries(ctx)), []storage.Delivery{d})
		wantEqual(t, string(need.Must(s.SignatureToken(ctx, d))), "signs")

		need.NoError(t, s.DeleteDelivery(ctx, d.ID))
		need.NoError(t, s.DeleteNamedQuery(ctx, "all"))
		_, err := s.NamedQuery(ctx, "all")
		wantIs(t, err, storage.ErrNotFound)
	})
}

func TestDeprecatedLeasesAndRefusedEvents(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, row(1, "a"))
		for hit := range 5 {
			need.Must(s.Record(ctx, []storage.Proof{proof(hit, 1, 0)}))
		}
		need.NoError(t, s.StartCapture(ctx, "https://epcis.example"))
		free := need.Must(s.Lease(ctx, storage.CaptureDelivery))
		held := need.Must(s.TakeLease(ctx, free)).Lease
		wantEqual(t, []bool{free.Free(), held.Free()}, []bool{true, false})

		need.NoError(t, s.MarkDelivered(ctx, held, []int64{1}))
		need.NoError(t, s.SetAside(ctx, held, 2, "no"))
		need.NoError(t, s.MarkFault(ctx, held, "down"))
		need.NoError(t, s.RenewLease(ctx, held, 3))
		d := need.Must(s.Deliveries(ctx))[0]
		wantEqual(t, d, storage.Delivery{
			ID: "capture", Destination: "https://epcis.example", CreatedAt: d.CreatedAt, DeliveredAt: d.DeliveredAt,
			AfterRead: 3, Backlog: 2, SetAside: 1, Fault: "down", Lease: need.Must(s.Lease(ctx, "capture")),
		})
		wantEqual(t, d.CreatedAt.IsZero() || d.DeliveredAt.IsZero(), false)
		need.NoError(t, s.ReleaseLease(ctx, held, 3))
		wantIs(t, s.RenewLease(ctx, held, 3), storage.ErrLeaseLost)

		wantEqual(t, need.Must(s.RetryRefused(ctx, 2)), 1)
		wantEqual(t, need.Must(s.ReadsToRetry(ctx, 9)), []int64{2})
		refused := need.Must(s.RefusedEvents(ctx, 0, 9))
		wantEqual(t, refused, []storage.RefusedEvent{{
			ReadID: 2, EPC: epcOf(1), Gateway: "dock", ReadAt: refused[0].ReadAt,
			Reason: "no", RefusedAt: refused[0].RefusedAt, Retrying: true,
		}})
		wantEqual(t, need.Must(s.DiscardRefused(ctx, 0)), 1)
		wantEqual(t, need.Must(s.RefusedEvents(ctx, 0, 9)), nil)
	})
}

func TestDeprecatedRestoreGrant(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, keyRow(1, 1, "a"), keyRow(1, 2, "b"), keyRow(1, 3, "c"), keyRow(1, 4, "d"), keyRow(1, 5, "e"))
		need.NoError(t, s.Withdraw(ctx, 1, 1))
		need.NoError(t, s.RestoreGrant(ctx, 1, 1))
		need.NoError(t, s.Withdraw(ctx, 1, 1))
		load(t, s, keyRow(1, 6, "f"))
		wantIs(t, s.RestoreGrant(ctx, 1, 1), storage.ErrInvalid)
	})
}
