package storage_test

import (
	"errors"
	"fmt"
	"iter"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func epcOf(n int) epc.EPC { return need.Must(epc.Parse(fmt.Sprintf("%08x", n))) }

func row(n int, secret string) storage.NewTag {
	return storage.NewTag{EPC: epcOf(n), Transform: "hmac", Secret: []byte(secret)}
}

func edited(tag storage.NewTag, edit func(*storage.NewTag)) storage.NewTag {
	edit(&tag)
	return tag
}

func implied(tag storage.NewTag) storage.NewTag {
	tag.Implied = true
	return tag
}

func list(rows ...storage.NewTag) iter.Seq2[storage.NewTag, error] {
	return func(yield func(storage.NewTag, error) bool) {
		for i, r := range rows {
			r.Line = int64(i + 1)
			if !yield(r, nil) {
				return
			}
		}
	}
}

func load(t *testing.T, s *storage.Store, rows ...storage.NewTag) storage.ImportResult {
	t.Helper()
	result, err := s.Import(t.Context(), list(rows...), storage.ImportOptions{})
	need.NoError(t, err)
	return result
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func secrets(t *testing.T, s *storage.Store, revokedSince time.Time) (all []string) {
	for c, err := range s.Credentials(t.Context(), 0, revokedSince) {
		need.NoError(t, err)
		all = append(all, string(c.Secret))
	}
	return all
}

func TestImportingTwiceChangesNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		rows := []storage.NewTag{
			labelled(row(9, "a"), "it's; DROP TABLE tags"),
			implied(row(2, "b")),
			row(3, "c"), row(3, "c"),
		}
		wantEqual(t, load(t, s, rows...), storage.ImportResult{Added: 3, Implied: 1, Repeated: 1})
		need.NoError(t, s.RevokeTag(ctx, epcOf(3)))
		tags, revisions := need.Must(s.Tags(ctx, 0, 10)), need.Must(s.Revisions(ctx))
		wantEqual(t, load(t, s, rows...), storage.ImportResult{Unchanged: 3, Revoked: 1, Repeated: 1})
		wantEqual(t, need.Must(s.Tags(ctx, 0, 10)), tags)
		wantEqual(t, need.Must(s.Revisions(ctx)), revisions)
		wantEqual(t, secrets(t, s, time.Now().Add(time.Hour)), []string{"a", "b"})

		// A row without a secret or a label takes neither away.
		wantEqual(t, load(t, s, implied(row(9, "x"))), storage.ImportResult{Unchanged: 1})
		wantEqual(t, need.Must(s.Tag(ctx, epcOf(9))).Label, rows[0].Label)
		wantEqual(t, load(t, s, labelled(row(9, "a"), "new")), storage.ImportResult{Relabelled: 1})
		wantEqual(t, need.Must(s.Tag(ctx, epcOf(9))).Label, "new")
	})
}

func TestConflictsAreNamedByLineAndStoreNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := testdb.Open(t, cfg)
		load(t, s, row(1, "a"), row(2, "b"))
		rows := []storage.NewTag{
			row(10, "good"),
			row(11, "c"), row(11, "d"),
			row(12, "e"), row(13, "e"),
			row(1, "other"),
			edited(row(2, "b"), func(r *storage.NewTag) { r.Transform = "srac" }),
			row(14, "a"),
		}
		want := []string{"2 line 3 has the same EPC", "3 line 2 has the same EPC", "4 line 5 gives the same secret",
			"5 line 4 gives the same secret", "6 this EPC is already enrolled with another secret",
			"7 this EPC is already enrolled with another transform", "8 another tag or door already has this secret"}
		result := load(t, s, rows...)
		wantEqual(t, result.Conflicted, int64(len(want)))
		for i, c := range result.Conflicts {
			if got := fmt.Sprint(c.Line, " ", c.Reason); !strings.HasPrefix(got, want[i]) {
				t.Errorf("got %q, want %q", got, want[i])
			}
		}
		wantEqual(t, secrets(t, s, time.Now().Add(time.Hour)), []string{"a", "b"})

		anyway := storage.ImportOptions{Confirm: func(storage.ImportResult) bool { return true }}
		need.Must(s.Import(t.Context(), list(rows...), anyway))
		wantEqual(t, secrets(t, s, time.Now().Add(time.Hour)), []string{"a", "b", "good"})
	})
}

func TestAFailingSourceStoresNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s, broken := testdb.Open(t, cfg), errors.New("broken")
		_, err := s.Import(t.Context(), func(yield func(storage.NewTag, error) bool) {
			list(row(1, "a"))(yield)
			yield(storage.NewTag{}, broken)
		}, storage.ImportOptions{})
		wantIs(t, err, broken)
		wantEqual(t, load(t, s, row(1, "b")), storage.ImportResult{Added: 1})
	})
}

func TestARevokedEPCCanBeEnrolledAnew(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, row(1, "old"))
		replace := func(secret string) storage.ImportResult { return load(t, s, row(1, secret)) }
		wantEqual(t, replace("new").Conflicted, 1)
		need.NoError(t, s.RevokeTag(ctx, epcOf(1)))
		wantEqual(t, replace("old").Revoked, 1)
		wantEqual(t, load(t, s, implied(row(1, "the EPC"))).Revoked, 1)
		wantEqual(t, replace("new").Added, 1)

		wantEqual(t, need.Must(s.Tag(ctx, epcOf(1))).RevokedAt, time.Time{})
		wantEqual(t, len(need.Must(s.Tags(ctx, 0, 10))), 1)
		wantEqual(t, secrets(t, s, time.Now().Add(-time.Hour)), []string{"old", "new"})
		wantEqual(t, secrets(t, s, time.Now().Add(time.Hour)), []string{"new"})
		wantEqual(t, need.Must(s.Record(ctx, []storage.Proof{{TagID: 1}})), []storage.Outcome{storage.TagRevoked})

		wantIs(t, s.RevokeTag(ctx, epcOf(2)), storage.ErrNotFound)
		_, err := s.Tag(ctx, epcOf(2))
		wantIs(t, err, storage.ErrNotFound)
	})
}

// A portal asks only for the tags after the last one that it has seen.
func TestAFollowerMissesNoTagOfConcurrentImports(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		sizes, total := []int{9000, 1, 300, 2, 50, 1}, 9354
		var importers errgroup.Group
		for i, size := range sizes {
			s, rows := testdb.Open(t, cfg), make([]storage.NewTag, size)
			for j := range rows {
				rows[j] = row(i<<16|j, fmt.Sprint(i, " ", j))
			}
			importers.Go(func() error {
				_, err := s.Import(t.Context(), list(rows...), storage.ImportOptions{})
				return err
			})
		}
		follower, seen, last := testdb.Open(t, cfg), 0, int64(0)
		need.Eventually(t, "the follower has seen every tag", func() bool {
			for c, err := range follower.Credentials(t.Context(), last, time.Time{}) {
				need.NoError(t, err)
				seen++
				last = c.TagID
			}
			return seen == total
		})
		need.NoError(t, importers.Wait())
		wantEqual(t, need.Must(follower.Revisions(t.Context())).Tags, last)
	})
}

func TestASecretIsFoundByItsTagAndTransform(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, row(1, "a"), row(2, "b"))
		need.NoError(t, s.RevokeTag(ctx, epcOf(2)))
		wantEqual(t, string(need.Must(s.Secret(ctx, "hmac", 2))), "b")
		_, err := s.Secret(ctx, "srac", 2)
		wantIs(t, err, storage.ErrNotFound)
		_, err = s.Secret(ctx, "hmac", 3)
		wantIs(t, err, storage.ErrNotFound)
	})
}
