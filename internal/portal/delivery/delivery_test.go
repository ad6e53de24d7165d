package delivery_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/testkit/gs1"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func record(t *testing.T, s *site.Site, hits ...byte) {
	for _, hit := range hits {
		proof := storage.Proof{HIT: [16]byte{hit}, TagID: int64(hit) + 1, Gateway: site.GatewayName}
		need.Must(s.Store.Record(t.Context(), []storage.Proof{proof}))
	}
}

func stored(s *site.Site) deliveries.Store { return deliveries.New((*store.DB)(s.Store)) }

// An inbox checks documents against GS1's schema, and notes their reads.
type inbox struct {
	check func([]byte)

	mu    sync.Mutex // guards reads, and calls of check
	reads []string
}

func newInbox(t *testing.T) *inbox { return &inbox{check: gs1.Checker(t)} }

func (in *inbox) take(document []byte) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.check(document)
	in.reads = append(in.reads, readsOf(document)...)
}

var serialNumber = regexp.MustCompile(`(?:sgtin:0614141\.812345\.|/21/)(\d+)`)

// readsOf tells reads by their tags' serial numbers.
func readsOf(document []byte) (reads []string) {
	for _, match := range serialNumber.FindAllSubmatch(document, -1) {
		reads = append(reads, string(match[1]))
	}
	return reads
}

func (in *inbox) await(t *testing.T, reads string) {
	t.Helper()
	need.Eventually(t, "exactly the reads "+reads+" have arrived", func() bool {
		in.mu.Lock()
		defer in.mu.Unlock()
		return strings.Join(in.reads, " ") == reads
	})
}

func awaitState(t *testing.T, s *site.Site, what string, is func(deliveries.Delivery) bool) {
	t.Helper()
	need.Eventually(t, what, func() bool { return is(need.Must(stored(s).List(t.Context()))[0]) })
}

func TestTwoPortalsARestartAndADeadWebhook(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s, in := site.New(t, cfg), newInbox(t)
		s.Tags("hmac", 6)
		server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			document, _ := io.ReadAll(r.Body)
			if r.URL.Path == "/dead" {
				<-r.Context().Done()
				return
			}
			mac := hmac.New(sha256.New, []byte("token"))
			mac.Write(document)
			if r.Header.Get("GS1-Signature") != fmt.Sprintf("%x", mac.Sum(nil)) {
				t.Error("wrong signature")
			}
			in.take(document)
		}))
		t.Cleanup(server.Close)
		a, b := s.Start(portal.Config{}), s.Start(portal.Config{})
		site.JSON[any](a, "POST", "/epcis/queries", `{"name": "all", "query": {"eventType": ["ObjectEvent"]}}`)
		subscription := `{"dest": "` + server.URL + `", "signatureToken": "token", "stream": true}`
		site.JSON[any](a, "POST", "/epcis/queries/all/subscriptions", subscription)
		dead := deliveries.Subscription{Query: "all", Destination: server.URL + "/dead"}
		need.Must(stored(s).Subscribe(t.Context(), dead))
		record(t, s, 1, 2, 3)
		need.Eventually(t, "one subscription has no backlog", func() bool {
			list := need.Must(stored(s).List(t.Context()))
			return slices.ContainsFunc(list, func(d deliveries.Delivery) bool { return d.Backlog == 0 })
		})
		paged := newInbox(t)
		paged.take([]byte(a.Call(s.Reader, "GET", "/epcis/queries/all/events?perPage=2", "").Body))
		paged.await(t, "3 2")
		a.Stop()
		b.Stop()
		record(t, s, 4)
		s.Start(portal.Config{})
		in.await(t, "1 2 3 4")
	})
}

func TestTakeOverFaultAndPoisonEvent(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s, in := t.Context(), site.New(t, cfg), newInbox(t)
		s.Tags("hmac", 6)
		var up, lenient atomic.Bool
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			document, _ := io.ReadAll(r.Body)
			switch {
			case !up.Load():
				w.WriteHeader(http.StatusUnauthorized)
			case r.Method == http.MethodGet:
				fmt.Fprintf(w, `{"running": false, "success": %s, "errors": ["bad event"]}`, r.URL.Path[1:])
			default:
				good := lenient.Load() || !slices.Contains(readsOf(document), "3")
				if good {
					in.take(document)
				}
				w.Header().Set("Location", fmt.Sprint("/", good))
				w.WriteHeader(http.StatusAccepted)
			}
		}))
		t.Cleanup(server.Close)
		record(t, s, 1, 2, 3, 4, 5)
		need.NoError(t, stored(s).StartCapture(ctx, server.URL))
		// This takes the lease for a portal that has died.
		free := need.Must(stored(s).Lease(ctx, deliveries.Capture))
		need.Must(stored(s).TakeLease(ctx, free))

		repository := need.Must(epcis.NewRepository(server.URL, ""))
		s.Start(portal.Config{Delivery: delivery.Config{Repository: repository, LeaseTime: 3 * time.Second}})
		awaitState(t, s, "the fault is shown", func(d deliveries.Delivery) bool {
			return strings.Contains(d.Fault, "401") && d.SetAside == 0
		})
		up.Store(true)
		in.await(t, "1 2 4 5")
		if refused := need.Must(stored(s).RefusedEvents(ctx, 0, 9)); len(refused) != 1 || refused[0].ReadID != 3 {
			t.Fatalf("set aside: %v", refused)
		}
		lenient.Store(true)
		need.Must(stored(s).RetryRefused(ctx, 0))
		in.await(t, "1 2 4 5 3")
		awaitState(t, s, "nothing is left", func(d deliveries.Delivery) bool {
			return d.SetAside == 0 && d.Backlog == 0 && d.Fault == ""
		})
	})
}
