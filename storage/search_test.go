package storage_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func importLabelled(t testing.TB, store *storage.Store, count int, label func(int) string) {
	t.Helper()
	need.Must(store.Import(t.Context(), func(yield func(storage.NewTag, error) bool) {
		for i := range count {
			bits := binary.BigEndian.AppendUint64([]byte{1, 2, 3, 4}, uint64(i))
			tag := storage.NewTag{
				Line: int64(i + 1), EPC: need.Must(epc.FromBytes(bits)),
				Transform: "hmac", Label: label(i), Secret: bits,
			}
			if !yield(tag, nil) {
				return
			}
		}
	}, storage.ImportOptions{}))
}

func TestSearchTags(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		store := testdb.Open(t, cfg)
		labels := []string{"Blue pallet", "100% wool", `a\b`, "a_b", "PALLET 7", ""}
		importLabelled(t, store, len(labels), func(i int) string { return labels[i] })
		for _, c := range []struct {
			text   string
			before int64
			want   []int64
		}{
			{"", 0, []int64{6, 5, 4}}, {"", 3, []int64{2, 1}},
			{"pallet", 0, []int64{5, 1}}, {"pallet", 5, []int64{1}},
			{"%", 0, []int64{2}}, {"_", 0, []int64{4}}, {`\`, 0, []int64{3}}, {"crate", 0, nil},
		} {
			var got []int64
			for _, tag := range need.Must(store.SearchTags(t.Context(), c.text, c.before, 3)) {
				got = append(got, tag.ID)
			}
			if !slices.Equal(got, c.want) {
				t.Errorf("%q before %d finds %v, want %v", c.text, c.before, got, c.want)
			}
		}
		tags := need.Must(store.TagsNumbered(t.Context(), []int64{2, 2, 99}))
		if len(tags) != 1 || tags[0].Label != labels[1] {
			t.Errorf("the tags numbered 2 and 99 are %v", tags)
		}
	})
}

func BenchmarkSearchTags(b *testing.B) {
	for engine, create := range testdb.Engines {
		b.Run(engine, func(b *testing.B) {
			cfg := create(b)
			store := testdb.Open(b, cfg)
			importLabelled(b, store, 1_000_000, func(i int) string { return fmt.Sprintf("Pallet %07d", i) })
			if cfg.URL != "" {
				testdb.Exec(b, cfg.URL, "ANALYZE tags") // as autovacuum soon would
			}
			one := []epc.EPC{need.Must(store.Tags(b.Context(), 500_000, 1))[0].EPC}
			b.Run("epc", func(b *testing.B) {
				for b.Loop() {
					need.Must(store.TagsAmong(b.Context(), one))
				}
			})
			texts := map[string]string{"all": "", "common label": "pallet", "rare label": "pallet 0000007"}
			for name, text := range texts {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						need.Must(store.SearchTags(b.Context(), text, 0, 51))
					}
				})
			}
		})
	}
}
