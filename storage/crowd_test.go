package storage_test

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// recordAsReleased does with the counter and the reads what the first release did. Its
// checks hold only if nobody else records while it has the counter's row.
func recordAsReleased(ctx context.Context, db *sql.DB, p storage.Proof) (accepted bool, err error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return false, err
	}
	defer tx.Rollback()
	var id int64
	const reserve = `UPDATE counters SET value = value + $1 WHERE name = $2 RETURNING value`
	if err := tx.QueryRowContext(ctx, reserve, 1, "reads").Scan(&id); err != nil {
		return false, err
	}
	const check = `SELECT revoked_at IS NULL
		AND NOT EXISTS (SELECT FROM reads WHERE hit = $2 AND (tag_id <> $1 OR presentation = $3))
		FROM tags WHERE id = $1`
	if err := tx.QueryRowContext(ctx, check, p.TagID, p.HIT[:], p.Presentation).Scan(&accepted); err != nil {
		return false, err
	}
	if accepted {
		const insert = `INSERT INTO reads (id, hit, presentation, tag_id, gateway, reader, read_at)
			VALUES ($1, $2, $3, $4, $5, '', 0)`
		if _, err := tx.ExecContext(ctx, insert, id, p.HIT[:], p.Presentation, p.TagID, p.Gateway); err != nil {
			return false, err
		}
	}
	return accepted, tx.Commit()
}

// holdImport keeps two transactions open until the test ends: a stranger's, and that of an
// import, which has written its tags and waits for the stranger.
func holdImport(t *testing.T, cfg storage.Config, rows ...storage.NewTag) {
	ctx, importer, stranger := t.Context(), testdb.Open(t, cfg), connect(t, cfg)
	need.Must(stranger.Exec(ctx, `BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT txid_current(), COUNT(*) FROM reads;
		SELECT pg_advisory_xact_lock(1, 1); INSERT INTO doors (id, created_at) VALUES (10, 0)`))
	go func() {
		_, _ = importer.Import(ctx, list(append(rows, keyRow(99, 10, "key"))...), storage.ImportOptions{})
	}()
	awaitWaiters(t, cfg, 1)
}

// A crowd is portals that race for the same HITs, presentations and tags.
type crowd struct {
	// round moves all of them on to new HITs together.
	round    atomic.Int64
	recorded atomic.Int64
	// revokedUpTo is the highest tag whose revocation has returned.
	revokedUpTo atomic.Int64
}

const crowdTags, crowdRounds = 20, 400

// run has one portal record random groups until the rounds are over.
func (c *crowd) run(seed uint64, groupSize int, record func([]storage.Proof) ([]storage.Outcome, error)) error {
	random := rand.New(rand.NewPCG(seed, 0))
	for round := c.round.Add(1); round <= crowdRounds; round = c.round.Add(1) {
		proofs := make([]storage.Proof, groupSize)
		for i := range proofs {
			hit := 4*int(round) + random.IntN(16)
			proofs[i] = proof(hit, 1+int64(hit+random.IntN(2))%crowdTags, random.Uint64N(2))
		}
		revoked := c.revokedUpTo.Load()
		outcomes, err := record(proofs)
		if err != nil {
			return err
		}
		for i, outcome := range outcomes {
			if outcome == storage.Recorded {
				c.recorded.Add(1)
			}
			if proofs[i].TagID <= revoked && outcome <= storage.AlreadyRecorded {
				return fmt.Errorf("tag %d is accepted after its revocation", proofs[i].TagID)
			}
		}
	}
	return nil
}

// revoke revokes half of the tags as the rounds go by. No read of one may appear afterwards.
func (c *crowd) revoke(t *testing.T, s *storage.Store) (readsOfTag map[int64]int) {
	readsOfTag = map[int64]int{}
	for tag := int64(1); tag <= crowdTags/2; tag++ {
		need.Eventually(t, "the rounds go on", func() bool { return c.round.Load() >= tag*crowdRounds/crowdTags })
		need.NoError(t, s.RevokeTag(t.Context(), epcOf(int(tag))))
		c.revokedUpTo.Store(tag)
		readsOfTag[tag] = countReadsOf(t, s, tag)
	}
	return readsOfTag
}

func countReadsOf(t *testing.T, s *storage.Store, tag int64) int {
	return need.Must(store.Value[int](t.Context(), (*store.DB)(s), `SELECT COUNT(*) FROM reads WHERE tag_id = $1`, tag))
}

// follow returns the number of reads that it has seen by the time the crowd is done.
func follow(ctx context.Context, s *storage.Store, done *atomic.Bool, newest func() (int64, error)) (int64, error) {
	var seen, after int64
	for last := false; !last; {
		last = done.Load()
		through, err := newest()
		if err != nil {
			return 0, err
		}
		if through < after {
			return 0, fmt.Errorf("the newest read has gone back from %d to %d", after, through)
		}
		reads, err := s.ReadsBetween(ctx, storage.ReadFilter{}, after, through)
		if err != nil {
			return 0, err
		}
		seen += int64(len(reads))
		after = through
	}
	return seen, nil
}

func TestEveryPromiseHoldsInACrowdOfNewAndReleasedPortals(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), testdb.Postgres(t)
	s := testdb.Open(t, cfg)
	db := (*store.DB)(s)
	var rows []storage.NewTag
	for n := range crowdTags {
		rows = append(rows, statefulRow(n+1))
	}
	load(t, s, rows...)
	holdImport(t, cfg, statefulRow(crowdTags+1))

	var (
		c       crowd
		done    atomic.Bool
		portals errgroup.Group
	)
	polling := inBackground(t, func() (int64, error) {
		return follow(ctx, s, &done, func() (int64, error) {
			if err := db.SettleReads(ctx); err != nil {
				return 0, err
			}
			counters, err := db.Counters(ctx)
			return counters.Reads, err
		})
	})
	waiting := inBackground(t, func() (int64, error) {
		return follow(ctx, s, &done, func() (int64, error) { return db.LastRead(ctx) })
	})
	for seed := range uint64(4) {
		portal := testdb.Open(t, cfg)
		portals.Go(func() error {
			return c.run(seed, 1+4*int(seed), func(p []storage.Proof) ([]storage.Outcome, error) {
				return portal.Record(ctx, p)
			})
		})
	}
	released := testdb.Behind(t, cfg)
	portals.Go(func() error {
		return c.run(4, 1, func(p []storage.Proof) ([]storage.Outcome, error) {
			accepted, err := recordAsReleased(ctx, released, p[0])
			if !accepted {
				return nil, err
			}
			return []storage.Outcome{storage.Recorded}, err
		})
	})
	readsOfTag := c.revoke(t, s)
	need.NoError(t, portals.Wait())
	done.Store(true)

	wantEqual(t, polling(), c.recorded.Load())
	wantEqual(t, waiting(), c.recorded.Load())
	wantEqual(t, int64(count(t, cfg, `reads`)), c.recorded.Load())
	for tag, reads := range readsOfTag {
		wantEqual(t, countReadsOf(t, s, tag), reads)
	}
	wantEqual(t, count(t, cfg, `(SELECT FROM reads GROUP BY hit HAVING COUNT(DISTINCT tag_id) > 1) AS shared`), 0)
	wantEqual(t, count(t, cfg, `(SELECT FROM reads GROUP BY hit, presentation HAVING COUNT(*) > 1) AS doubled`), 0)
}

func TestRacingPortalsSwapAStateOneAfterAnother(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		const attempts = 40
		ctx, s := t.Context(), testdb.Open(t, cfg)
		load(t, s, statefulRow(1), statefulRow(2))
		var (
			portals errgroup.Group
			won     atomic.Int64
		)
		for n := range 4 {
			portal := testdb.Open(t, cfg)
			portals.Go(func() error {
				for i := range attempts {
					// Half of the portals have the tags in the other order, which must not deadlock.
					var proofs []storage.Proof
					for _, tag := range []int{1 + n%2, 2 - n%2} {
						c, err := portal.ByAlias(ctx, "hmac", fmt.Append(nil, tag))
						if err != nil {
							return err
						}
						p := proof(2*(n*attempts+i)+tag, c.TagID, 1)
						p.Update = &storage.Update{Version: c.Version, State: append(c.State, '+')}
						proofs = append(proofs, p)
					}
					outcomes, err := portal.Record(ctx, proofs)
					if err != nil {
						return err
					}
					if outcomes[n%2] == storage.Recorded {
						won.Add(1)
					}
				}
				return nil
			})
		}
		need.NoError(t, portals.Wait())
		state := need.Must(s.ByAlias(ctx, "hmac", []byte("1"))).State
		wantEqual(t, int64(len(state)-len("first")), won.Load())
		wantEqual(t, int64(countReadsOf(t, s, 1)), won.Load())
	})
}
