package storage_test

import (
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func proof(hit int, tag int64, presentation uint64) storage.Proof {
	return storage.Proof{
		HIT:          [16]byte{byte(hit), byte(hit >> 8)},
		TagID:        tag,
		Presentation: presentation,
		Gateway:      "dock",
		Reader:       "r",
	}
}

func TestRecord(t *testing.T) {
	proofs := []storage.Proof{
		proof(1, 1, 1<<63), proof(1, 1, 1<<63), proof(1, 2, 7), proof(1, 1, 8),
		proof(2, 3, 9), proof(2, 2, 9), proof(3, 99, 9),
	}
	want := []storage.Outcome{storage.Recorded, storage.AlreadyRecorded, storage.HITTaken, storage.Recorded,
		storage.TagRevoked, storage.Recorded, storage.TagRevoked}
	for name, groupSize := range map[string]int{"one by one": 1, "in one group": len(proofs)} {
		t.Run(name, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, cfg storage.Config) {
				ctx, s := t.Context(), testdb.Open(t, cfg)
				load(t, s, row(1, "a"), row(2, "b"), row(3, "c"))
				need.NoError(t, s.RevokeTag(ctx, epcOf(3)))
				var got []storage.Outcome
				for group := range slices.Chunk(proofs, groupSize) {
					got = append(got, need.Must(s.Record(ctx, group))...)
				}
				wantEqual(t, got, want)

				reads := need.Must(s.ReadsBetween(ctx, storage.ReadFilter{}, 0, 100))
				wantEqual(t, len(reads), 3)
				wantEqual(t, need.Must(s.Resolve(ctx, proofs[0].HIT)), storage.Read{
					ID: 1, HIT: proofs[0].HIT, EPC: epcOf(1), Transform: "hmac",
					Gateway: "dock", Reader: "r", Time: reads[0].Time,
				})
				_, err := s.Resolve(ctx, [16]byte{3})
				wantIs(t, err, storage.ErrNotFound)
			})
		})
	}
}

func TestPortalsRaceForHITsAndAFollowerMissesNoRead(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		const hits = 60
		ctx, follower := t.Context(), testdb.Open(t, cfg)
		load(t, follower, row(1, "a"), row(2, "b"), row(3, "c"))
		var (
			portals  errgroup.Group
			recorded atomic.Int32
		)
		for tag := range int64(3) {
			s := testdb.Open(t, cfg)
			portals.Go(func() error {
				for hit := range hits {
					outcomes, err := s.Record(ctx, []storage.Proof{proof(hit, tag+1, 0)})
					if err != nil {
						return err
					}
					if outcomes[0] == storage.Recorded {
						recorded.Add(1)
					}
				}
				return nil
			})
		}
		seen, last := 0, int64(0)
		need.Eventually(t, "the follower has seen every read", func() bool {
			through := need.Must(follower.Revisions(ctx)).Reads
			seen += len(need.Must(follower.ReadsBetween(ctx, storage.ReadFilter{}, last, through)))
			last = through
			return seen >= hits
		})
		need.NoError(t, portals.Wait())
		wantEqual(t, recorded.Load(), hits)
	})
}

// pageThrough returns the IDs of a filter's reads, fetched in pages of one.
func pageThrough(t *testing.T, s *storage.Store, filter storage.ReadFilter) (ids []int64) {
	var before storage.ReadPosition
	for {
		page := need.Must(s.Reads(t.Context(), filter, before, 1))
		if len(page) == 0 {
			return ids
		}
		ids = append(ids, page[0].ID)
		before = storage.ReadPosition{Time: page[0].Time, ID: page[0].ID}
	}
}

func TestReadsByFilterAndPage(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, row(1, "a"), row(2, "b"))
		proofs := []storage.Proof{proof(1, 1, 0), proof(2, 2, 0), proof(3, 1, 0), proof(4, 1, 0), proof(5, 2, 0)}
		proofs[3].Gateway = "door"
		need.Must(s.Record(ctx, proofs))
		need.Must(testdb.Behind(t, cfg).ExecContext(ctx, `UPDATE reads SET read_at = 1000 * (id / 2)`))

		ids := func(filter storage.ReadFilter) []int64 { return pageThrough(t, s, filter) }
		wantEqual(t, ids(storage.ReadFilter{}), []int64{5, 4, 3, 2, 1})
		wantEqual(t, ids(storage.ReadFilter{EPCs: []epc.EPC{epcOf(1), epcOf(7)}, Gateway: "dock"}), []int64{3, 1})
		wantEqual(t, ids(storage.ReadFilter{EPCs: []epc.EPC{epcOf(7)}}), nil)
		wantEqual(t, ids(storage.ReadFilter{Since: time.Unix(1, 0), Until: time.Unix(2, 0)}), []int64{3, 2})
		wantEqual(t, ids(storage.ReadFilter{Since: time.Unix(1, 1), Until: time.Unix(2, 1)}), []int64{5, 4})
	})
}

func TestReadsByReaderAndDoor(t *testing.T) {
	const front, back = 0xA, 0xF000000B // the second does not fit in an int32
	proofs := []storage.Proof{
		{HIT: [16]byte{1}, TagID: 1, Gateway: "dock", Reader: "in", Door: front},
		{HIT: [16]byte{2}, TagID: 1, Gateway: "dock", Reader: "out", Door: back},
		{HIT: [16]byte{3}, TagID: 3, Gateway: "dock", Reader: "in"},
		{HIT: [16]byte{4}, TagID: 1, Gateway: "lobby", Reader: "in", Door: back},
	}
	cases := map[string]struct {
		filter storage.ReadFilter
		want   []int64
	}{
		"a reader":                  {storage.ReadFilter{Reader: "in"}, []int64{1, 3, 4}},
		"a reader of one gateway":   {storage.ReadFilter{Reader: "in", Gateway: "dock"}, []int64{1, 3}},
		"part of a reader's name":   {storage.ReadFilter{Reader: "i"}, nil},
		"a door":                    {storage.ReadFilter{Door: front}, []int64{1}},
		"a door with a high ID":     {storage.ReadFilter{Door: back}, []int64{2, 4}},
		"an unknown door":           {storage.ReadFilter{Door: 0xC}, nil},
		"a door and a reader":       {storage.ReadFilter{Door: back, Reader: "in"}, []int64{4}},
		"a door and a tag not seen": {storage.ReadFilter{Door: back, EPCs: []epc.EPC{epcOf(2)}}, nil},
	}
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, keyRow(1, front, "a"), keyRow(1, back, "b"), row(2, "c"))
		need.Must(s.Record(ctx, proofs))
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				paged := pageThrough(t, s, c.filter)
				slices.Reverse(paged)
				wantEqual(t, paged, c.want)

				var followed []int64
				for _, r := range need.Must(s.ReadsBetween(ctx, c.filter, 0, 4)) {
					followed = append(followed, r.ID)
				}
				wantEqual(t, followed, c.want)
			})
		}
	})
}
