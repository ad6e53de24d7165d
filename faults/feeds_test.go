//go:build linux

package faults

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// newestRead returns the highest ID in the database.
func (s *site) newestRead() int64 {
	return query(s.db, pgx.RowTo[int64], `SELECT max(id) FROM reads`)[0]
}

// wantEachOnce fails unless ids are those of all reads up to the last of them, in order.
// It is called long after that one was committed, so a read that was passed over is there to be missed.
func (s *site) wantEachOnce(source string, ids []int64) {
	s.t.Helper()
	if len(ids) == 0 {
		s.t.Fatalf("%s has given no read", source)
	}
	want := query(s.db, pgx.RowTo[int64], `SELECT id FROM reads WHERE id <= $1 ORDER BY id`, slices.Max(ids))
	for i, id := range ids {
		if i >= len(want) || id != want[i] {
			s.t.Errorf("%s has given the reads %v where the database has %v", source, around(ids, i), around(want, i))
			return
		}
	}
}

func around(ids []int64, i int) []int64 { return ids[max(i-2, 0):min(i+3, len(ids))] }

// A follower is a client of the live stream.
type follower struct {
	name string
	mu   sync.Mutex
	ids  []int64
}

// follow opens the portal's stream after the reads that a client has had. It lasts as long as the portal.
func (p *portal) follow(name string, had []int64) *follower {
	f := &follower{name: name, ids: had}
	request := p.request(http.MethodGet, "/v1/reads/stream", "")
	request.Header.Set("Last-Event-ID", fmt.Sprint(f.last()))
	response, err := http.DefaultClient.Do(request) //nolint:bodyclose // the goroutine closes it
	need.NoError(p.t, err)
	if response.StatusCode != http.StatusOK {
		p.t.Fatalf("%s: status %d", name, response.StatusCode)
	}
	go func() {
		defer response.Body.Close()
		for lines := bufio.NewScanner(response.Body); lines.Scan(); {
			if id, ok := strings.CutPrefix(lines.Text(), "id: "); ok {
				f.mu.Lock()
				f.ids = append(f.ids, need.Must(strconv.ParseInt(id, 10, 64)))
				f.mu.Unlock()
			}
		}
	}()
	return f
}

func (f *follower) received() []int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.ids)
}

// last returns the ID of the latest event, or 0.
func (f *follower) last() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.ids) == 0 {
		return 0
	}
	return f.ids[len(f.ids)-1]
}

// eventPage returns the event IDs on a page of EPCIS events, and the next page's path or "".
func (p *portal) eventPage(path string) (events []string, next string) {
	p.t.Helper()
	response, err := (&http.Client{Timeout: need.Patience}).Do(p.request(http.MethodGet, path, ""))
	need.NoError(p.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		p.t.Fatalf("GET %s at %s: status %d", path, p.name, response.StatusCode)
	}
	var document eventDocument
	need.NoError(p.t, json.NewDecoder(response.Body).Decode(&document))
	for _, event := range document.EPCISBody.QueryResults.ResultsBody.EventList {
		events = append(events, event.EventID)
	}
	next, _, _ = strings.Cut(strings.TrimPrefix(response.Header.Get("Link"), "<"), ">")
	return events, next
}

// eventPages returns the event IDs on a page and on all that follow it.
func (p *portal) eventPages(path string) (events []string) {
	p.t.Helper()
	for path != "" {
		var page []string
		page, path = p.eventPage(path)
		events = append(events, page...)
	}
	return events
}

// readsOf returns the reads that events tell of, in the order of their IDs. An event's ID
// ends with its read's, in 63 bits.
func readsOf(events []string) (ids []int64) {
	for _, event := range events {
		digits := strings.ReplaceAll(event, "-", "")
		ids = append(ids, int64(need.Must(strconv.ParseUint(digits[len(digits)-16:], 16, 64))&math.MaxInt64))
	}
	slices.Sort(ids)
	return ids
}

// delivered returns the reads that a subscriber has had, each as often as it came.
func (sub *subscriber) delivered() []int64 {
	sub.mu.Lock()
	defer sub.mu.Unlock()
	var events []string
	for event, times := range sub.events {
		events = append(events, slices.Repeat([]string{event}, times)...)
	}
	return readsOf(events)
}
