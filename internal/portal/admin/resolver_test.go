package admin_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// withOneTurn returns a portal that lets one request at a time use the database.
func withOneTurn(store *storage.Store) *admin.Portal {
	return admin.NewPortal(admin.Parts{Store: store}, admin.Limits{Queries: 1})
}

// takeTheTurn keeps the portal's requests from the database until release.
func takeTheTurn(t *testing.T, p *admin.Portal) (release func()) {
	taken, released := make(chan struct{}), make(chan struct{})
	go func() {
		_ = p.WithDatabase(t.Context(), func(context.Context) error {
			close(taken)
			<-released
			return nil
		})
	}()
	<-taken
	return func() { close(released) }
}

func TestConcurrentRequestsEachGetTheFirstReadOfTheirHIT(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, store *storage.Store) {
		const known, asked = 20, 25
		enroll(t, s, "hmac", "AA", 1)
		for _, gateway := range []string{"first", "again"} {
			for hit := range byte(known) {
				record(t, store, hit, 1, gateway, fmt.Sprint(hit), 0)
			}
		}
		p := withOneTurn(store)
		var requests sync.WaitGroup
		for i := range 20 * asked { // more than fit into one query
			requests.Go(func() {
				hit := hip.HIT{byte(i % asked)}
				read, err := p.Resolve(t.Context(), hit)
				right := err == nil && read.HIT == hit && read.Gateway == "first" && read.Reader == fmt.Sprint(hit[0])
				if hit[0] >= known {
					right = admin.KindOf(err) == admin.NotFound
				}
				if !right {
					t.Errorf("%v gives %+v and %v", hit, read, err)
				}
			})
		}
		requests.Wait()
	})
}

func TestAHITResolvesAsSoonAsItsReadIsCommitted(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, store *storage.Store) {
		enroll(t, s, "hmac", "AA", 1)
		p := admin.NewPortal(admin.Parts{Store: store}, admin.APILimits)
		clients, ctx := errgroup.WithContext(t.Context())
		for client := range byte(8) {
			clients.Go(func() error {
				for i := range byte(20) {
					hit := hip.HIT{client, i}
					if _, err := p.Resolve(ctx, hit); admin.KindOf(err) != admin.NotFound {
						return fmt.Errorf("before its read, %v gives %w", hit, err)
					}
					if _, err := store.Record(ctx, []storage.Proof{{HIT: hit, TagID: 1, Gateway: "dock"}}); err != nil {
						return err
					}
					if _, err := p.Resolve(ctx, hit); err != nil {
						return fmt.Errorf("after its read, %v gives %w", hit, err)
					}
				}
				return nil
			})
		}
		need.NoError(t, clients.Wait())
	})
}

func TestResolvingWaitsForATurnOnlySoLong(t *testing.T) {
	store := testdb.Open(t, testdb.SQLite(t))
	synctest.Test(t, func(t *testing.T) {
		p := withOneTurn(store)
		release := takeTheTurn(t, p)
		start := time.Now()
		_, err := p.Resolve(t.Context(), hip.HIT{1})
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != admin.RequestTime {
			t.Errorf("without a turn: %v, after %v", err, time.Since(start))
		}
		release()
		wantKind(t, errorOf(p.Resolve(t.Context(), hip.HIT{1})), admin.NotFound, "no tag has proved")
	})
}

func TestARequestThatGivesUpFailsNoOther(t *testing.T) {
	store := testdb.Open(t, testdb.SQLite(t))
	enroll(t, admin.New(store), "hmac", "AA", 1)
	record(t, store, 1, 1, "dock", "", 0)
	for _, otherComesInTime := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			p := withOneTurn(store)
			release := takeTheTurn(t, p)
			ask := func(ctx context.Context) <-chan error {
				result := make(chan error, 1)
				go func() { result <- errorOf(p.Resolve(ctx, hip.HIT{1})) }()
				synctest.Wait()
				return result
			}
			impatient, giveUp := context.WithCancel(t.Context())
			first := ask(impatient)
			var other <-chan error
			if otherComesInTime {
				other = ask(t.Context())
			}
			giveUp()
			if err := <-first; !errors.Is(err, context.Canceled) {
				t.Errorf("the request that gave up got %v", err)
			}
			if !otherComesInTime {
				other = ask(t.Context())
			}
			release()
			need.NoError(t, <-other)
		})
	}
}
