package queries_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/queries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestAddGetListAndDelete(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		s := queries.New(db)
		all := queries.Query{Name: "all", Definition: "{}"}
		shipped := queries.Query{Name: "Shipped", Definition: `{"EQ_bizStep":["shipping"]}`}
		need.NoError(t, s.Add(ctx, all))
		need.NoError(t, s.Add(ctx, shipped))

		_, unknown := s.Get(ctx, "ALL")
		_, malformed := s.Get(ctx, "a\x00")
		for _, c := range []struct{ got, want error }{
			{s.Add(ctx, queries.Query{Name: "all", Definition: "[]"}), store.ErrExists},
			{s.Add(ctx, queries.Query{Name: "", Definition: "{}"}), store.ErrInvalid},
			{s.Delete(ctx, "other"), store.ErrNotFound},
			{unknown, store.ErrNotFound},
			{malformed, store.ErrInvalid},
		} {
			if !errors.Is(c.got, c.want) {
				t.Errorf("got %v, want %v", c.got, c.want)
			}
		}
		if got := need.Must(s.Get(ctx, "all")); got != all {
			t.Errorf("got %v, want %v", got, all)
		}
		if got := need.Must(s.List(ctx)); !slices.Equal(got, []queries.Query{shipped, all}) {
			t.Errorf("the queries are %v", got)
		}

		need.NoError(t, s.Delete(ctx, "all"))
		if got := need.Must(s.List(ctx)); !slices.Equal(got, []queries.Query{shipped}) {
			t.Errorf("the queries left are %v", got)
		}
		testdb.WatchTrail(t, db)("add query: all", "add query: Shipped", "delete query: all")
	})
}

func TestThereIsRoomFor256(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), queries.New(testdb.OpenDB(t, cfg))
		add := func(n int) error { return s.Add(ctx, queries.Query{Name: fmt.Sprint("q", n), Definition: "{}"}) }
		for n := range 256 {
			need.NoError(t, add(n))
		}
		if err := add(256); !errors.Is(err, store.ErrInvalid) {
			t.Errorf("one too many gives %v", err)
		}
		need.NoError(t, s.Delete(ctx, "q0"))
		need.NoError(t, add(256))
	})
}
