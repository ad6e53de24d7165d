//go:build linux

package faults

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// An eventDocument is a page of a query, or a delivery.
type eventDocument struct {
	EPCISBody struct {
		QueryResults struct {
			ResultsBody struct{ EventList []struct{ EventID string } }
		}
	}
}

// A subscriber answers only while it is well. Otherwise it does as sick does.
type subscriber struct {
	sick  http.HandlerFunc
	well  atomic.Bool
	calls atomic.Int64

	mu     sync.Mutex
	events map[string]int // how often each eventID has come
}

func (sub *subscriber) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	sub.calls.Add(1)
	if !sub.well.Load() {
		sub.sick(w, r)
		return
	}
	var document eventDocument
	if err != nil || json.Unmarshal(body, &document) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	sub.mu.Lock()
	defer sub.mu.Unlock()
	for _, event := range document.EPCISBody.QueryResults.ResultsBody.EventList {
		sub.events[event.EventID]++
	}
}

func (sub *subscriber) received() int {
	sub.mu.Lock()
	defer sub.mu.Unlock()
	return len(sub.events)
}

// addQueryForAll makes the query that subscribe uses.
func (p *portal) addQueryForAll() {
	p.expect(http.StatusCreated, http.MethodPost, "/epcis/queries", `{"name": "all", "query": {}}`)
}

// subscribe has the events of all reads, from the first on, sent to a subscriber.
func (p *portal) subscribe(sub *subscriber) {
	sub.events = map[string]int{}
	server := httptest.NewServer(sub)
	p.t.Cleanup(server.Close)
	subscription := fmt.Sprintf(`{"dest": %q, "signatureToken": "a token for the drill, of some length",
		"stream": true, "initialRecordTime": "2000-01-01T00:00:00Z"}`, server.URL)
	p.expect(http.StatusCreated, http.MethodPost, "/epcis/queries/all/subscriptions", subscription)
}

// killWebhooks lets reads pile up for two dead subscribers, beside one that works.
func killWebhooks(s *site) {
	s.install()
	s.addLoadGateway()
	s.open(plan{portals: 1})
	p := s.portals[0]

	revived := make(chan struct{})
	hangUp := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	silent := &subscriber{sick: func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-revived:
		case <-r.Context().Done():
		}
		hangUp(w, r)
	}}
	broken, healthy := &subscriber{sick: hangUp}, &subscriber{}
	healthy.well.Store(true)
	p.addQueryForAll()
	for _, sub := range []*subscriber{silent, broken, healthy} {
		p.subscribe(sub)
	}
	need.Eventually(s.t, "both dead subscribers have been called", func() bool {
		return silent.calls.Load() > 0 && broken.calls.Load() > 0
	})
	s.load(fmt.Sprint("--duration 1m --count ", sized(500, 20_000)))
	backlog := query(s.db, pgx.RowTo[int], `SELECT count(*) FROM reads`)[0]
	awaitCatchUp(s.t, backlog, healthy)
	figure("backlog: %d reads; calls to the silent subscriber: %d, to the broken one: %d",
		backlog, silent.calls.Load(), broken.calls.Load())

	silent.well.Store(true)
	broken.well.Store(true)
	close(revived)
	awaitCatchUp(s.t, backlog, silent, broken)
	s.wantUnbrokenService()
}

// catchUpTime covers a delivery's longest pause, which is a minute.
const catchUpTime = 2 * time.Minute

func awaitCatchUp(t *testing.T, events int, subscribers ...*subscriber) {
	t.Helper()
	ticker := time.NewTicker(50 * time.Millisecond)
	defer ticker.Stop()
	began := time.Now()
	for _, sub := range subscribers {
		for ; sub.received() < events; <-ticker.C {
			if time.Since(began) > catchUpTime {
				t.Fatalf("a subscriber has %d of %d events", sub.received(), events)
			}
		}
	}
}
