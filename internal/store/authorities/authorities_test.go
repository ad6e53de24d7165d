package authorities_test

import (
	"errors"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/authorities"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestTrustAndDistrust(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		s := authorities.New(db)
		need.NoError(t, s.Trust(ctx, "supplier", []byte("abc")))
		need.NoError(t, s.Trust(ctx, "Zeta", []byte("xyz")))
		list := need.Must(s.List(ctx))
		if len(list) != 2 || list[0].Name != "Zeta" || string(list[1].Certificate) != "abc" {
			t.Errorf("the authorities are %v, want Zeta and then supplier", list)
		}

		need.NoError(t, s.Distrust(ctx, "supplier"))
		if left := need.Must(s.Certificates(ctx)); len(left) != 1 || string(left[0]) != "xyz" {
			t.Errorf("the certificates left are %q", left)
		}
		if told := need.Must(db.Counters(ctx)).Access; told != 3 {
			t.Errorf("the portals were told of %d changes, want 3", told)
		}
	})
}

func TestTheTrailNamesCertificatesAndNoRefusedChange(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		s := authorities.New(db)
		need.NoError(t, s.Trust(ctx, "supplier", []byte("abc")))
		refusals := map[error]error{
			store.ErrExists:   s.Trust(ctx, "supplier", []byte("other")),
			store.ErrInvalid:  s.Trust(ctx, "two words", []byte("other")),
			store.ErrNotFound: s.Distrust(ctx, "stranger"),
		}
		for want, err := range refusals {
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		need.NoError(t, s.Distrust(ctx, "supplier"))

		const abc = "supplier, certificate with SHA-256 " +
			"ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
		testdb.WatchTrail(t, db)("trust authority: "+abc, "distrust authority: "+abc)
	})
}
