package admin_test

import (
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
)

func TestOnePortalTrustsTheAuthorityOfAnother(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx, supplier := t.Context(), within(t, admin.APILimits)
		curves := admin.Certified().Authorities.Curves
		for _, curve := range curves {
			own := need.Must(supplier.OwnAuthority(curve))
			parsed := need.Must(admin.ParseAuthority([]byte(own.Certificate)))
			need.NoError(t, s.TrustAuthority(ctx, admin.Authority{Name: curve, Authority: parsed}))
		}
		trusted := func() []string {
			return collect(t, admin.All(ctx, s.Authorities), func(a admin.Authority) string { return a.Curve })
		}
		wantEqual(t, trusted(), slices.Sorted(slices.Values(curves)))
		need.NoError(t, s.DistrustAuthority(ctx, curves[0]))
		wantEqual(t, trusted(), curves[1:])
		wantKind(t, s.DistrustAuthority(ctx, curves[0]), admin.NotFound, curves[0])

		wantEqual(t, need.Must(s.OwnAuthority("")).Curve, curves[0])
		wantKind(t, errorOf(s.OwnAuthority("p999")), admin.Invalid, "curve")
	})
}

func TestCertificatesThatAreRefused(t *testing.T) {
	wantKind(t, errorOf(admin.ParseAuthority([]byte("hello"))), admin.BadFile, "certificate")
	wantKind(t, errorOf(admin.ParseAuthority(make([]byte, admin.MaxCertificate+1))), admin.TooLarge, "at most")
}
