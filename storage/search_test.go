package storage_test

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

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

// foundLabels returns the labels that a search finds, the newest first.
func foundLabels(t *testing.T, s *storage.Store, text string) (labels []string) {
	for _, tag := range need.Must(s.SearchTags(t.Context(), text, 0, 1000)) {
		labels = append(labels, tag.Label)
	}
	return labels
}

// inEveryKindOfDatabase runs a test on both engines, and under other locales and encodings.
func inEveryKindOfDatabase(t *testing.T, test func(*testing.T, storage.Config)) {
	testdb.Each(t, test)
	for name, options := range map[string]string{
		"the C locale": "ENCODING 'UTF8' LOCALE 'C'",
		"Turkish":      "ENCODING 'UTF8' LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'tr'",
		"plain bytes":  "ENCODING 'SQL_ASCII' LOCALE 'C'",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, testdb.PostgresWith(t, options+" TEMPLATE template0"))
		})
	}
}

func TestASearchIgnoresCaseInAnyScript(t *testing.T) {
	inEveryKindOfDatabase(t, func(t *testing.T, cfg storage.Config) {
		finds := map[string][]string{
			"Ärger":       {"ärger", "ÄRG"},
			"Straße":      {"STRAẞE", "ß"},
			"ΟΔΟΣ":        {"οδος", "οδοσ"},
			"İstanbul":    {"istanbul", "ISTANBUL", "ıst"},
			"Склад":       {"сКЛАД"},
			"𐐀 (x|y)^$.+": {"𐐨", "(X|Y)^$.+"},
			"[q-z]*?":     {"[Q-Z]", "*", "?", "]"},
			"Arger":       {"arg"},
			"Strasse":     {"STRASSE"},
		}
		finds[strings.Repeat("Kö", 170)] = []string{strings.Repeat("kÖ", 170)}
		labels, s := slices.Collect(maps.Keys(finds)), testdb.Open(t, cfg)
		importLabelled(t, s, len(labels), func(i int) string { return labels[i] })
		for label, texts := range finds {
			for _, text := range texts {
				if got := foundLabels(t, s, text); !slices.Equal(got, []string{label}) {
					t.Errorf("%q finds %q, want %q", text, got, label)
				}
			}
		}
		for _, text := range []string{"%", "_", `\`, "är%r", "\x00", "\xc3"} {
			wantEqual(t, foundLabels(t, s, text), nil)
		}
	})
}

func TestASearchAgreesWithEqualFold(t *testing.T) {
	letters := []rune("aAäÄsSſßẞkK\u212aσςΣ%_\\*?[]^-. 3")
	random := rand.New(rand.NewPCG(1, 2))
	words := func(count, longest int) (all []string) {
		for range count {
			word := make([]rune, 1+random.IntN(longest))
			for i := range word {
				word[i] = letters[random.IntN(len(letters))]
			}
			all = append(all, string(word))
		}
		return all
	}
	labels, texts := words(200, 8), words(100, 3)
	contains := func(label []rune, text string) bool {
		size := utf8.RuneCountInString(text)
		for i := 0; i+size <= len(label); i++ {
			if strings.EqualFold(string(label[i:i+size]), text) {
				return true
			}
		}
		return false
	}
	inEveryKindOfDatabase(t, func(t *testing.T, cfg storage.Config) {
		s := testdb.Open(t, cfg)
		importLabelled(t, s, len(labels), func(i int) string { return labels[i] })
		for _, text := range texts {
			var want []string
			for _, label := range slices.Backward(labels) {
				if contains([]rune(label), text) {
					want = append(want, label)
				}
			}
			if got := foundLabels(t, s, text); !slices.Equal(got, want) {
				t.Errorf("%q finds %q, want %q", text, got, want)
			}
		}
	})
}
