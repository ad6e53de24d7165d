package store_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestAtOnceKeepsEveryTextAText(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		db := testdb.OpenDB(t, cfg)
		pieces := rapid.SliceOf(rapid.SampledFrom([]string{`'`, `"`, `\`, `$$`, `$1`, `;`, `--`, `{`, "\n", "Ä", "a"}))
		seeded.Check(t, func(rt *rapid.T) {
			first, second := strings.Join(pieces.Draw(rt, "first"), ""), rapid.Int64().Draw(rt, "second")
			got, err := db.AtOnce(t.Context(),
				store.SQL(`SELECT $2 || $1`, first, "<"), store.SQL(`SELECT 0-$1/2`, second))
			need.NoError(rt, err)
			if want := []string{"<" + first, fmt.Sprint(-(second / 2))}; !slices.Equal(got, want) {
				rt.Fatalf("got %q, want %q", got, want)
			}
		})
	})
}

func TestAtOnceIsAllOrNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, db := t.Context(), testdb.OpenDB(t, cfg)
		const insert = `INSERT INTO portals (id, url) VALUES ($1, '')`
		_, err := db.AtOnce(ctx, store.SQL(insert, int64(1)), store.SQL(insert, int64(1)))
		if err == nil || errors.Is(err, store.ErrUnconfirmed) {
			t.Errorf("a refused statement gives %v", err)
		}
		if rows := need.Must(store.Value[int](ctx, db, `SELECT COUNT(*) FROM portals`)); rows != 0 {
			t.Errorf("%d rows are left", rows)
		}
	})
}
