package api_test

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

type events struct {
	t     *testing.T
	lines *bufio.Reader
}

func subscribe(t *testing.T, p *site.Portal, token, query, lastID string) events {
	response := p.Request(token, "GET", "/v1/reads/stream"+query, nil, "Last-Event-ID", lastID)
	t.Cleanup(func() { response.Body.Close() })
	if kind := response.Header.Get("Content-Type"); kind != "text/event-stream" {
		t.Fatalf("got %s of type %s", response.Status, kind)
	}
	return events{t, bufio.NewReader(response.Body)}
}

// expect reads the next event, and returns its id.
func (e events) expect(hit hip.HIT) (id string) {
	e.t.Helper()
	for {
		line := strings.TrimSpace(need.Must(e.lines.ReadString('\n')))
		field, value, _ := strings.Cut(line, ": ")
		switch field {
		case "id":
			id = value
		case "data":
			var read view.Read
			if err := json.Unmarshal([]byte(value), &read); err != nil || read.HIT != hit.String() {
				e.t.Fatalf("got %s, %v; want HIT %v", value, err, hit)
			}
			return id
		}
	}
}

func TestStream(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		tags := s.Tags("hmac", 2)
		p, other := s.Start(portal.Config{}), s.Start(portal.Config{})
		client := s.Gateway(other.HIPAddr()) // A portal also streams the reads that another one records.
		old := s.Expect(hip.Accepted, client, tags[0])

		live := subscribe(t, p, s.Reader, "", "")
		filtered := subscribe(t, p, s.Admin, "?epc="+tags[1].EPC.String(), "")
		first := s.Expect(hip.Accepted, client, tags[0])
		second := s.Expect(hip.Accepted, client, tags[1])
		id := live.expect(first)
		live.expect(second)
		filtered.expect(second)
		subscribe(t, other, s.Reader, "", id).expect(second)
		subscribe(t, other, s.Reader, "", "0").expect(old)

		for _, bad := range []string{"x", "-1", "99"} {
			response := p.Request(s.Reader, "GET", "/v1/reads/stream", nil, "Last-Event-ID", bad)
			response.Body.Close()
			if response.StatusCode != http.StatusBadRequest {
				t.Errorf("Last-Event-ID %s: got %s", bad, response.Status)
			}
		}

		// A stream ends cleanly when its token is revoked, and when its portal stops.
		need.NoError(t, s.Store.RevokeToken(t.Context(), "reader"))
		need.Must(io.ReadAll(live.lines))
		p.Stop()
		need.Must(io.ReadAll(filtered.lines))
	})
}

func TestHEADHoldsNoStream(t *testing.T) {
	s, p := start(t)
	// The client keeps its connection, which serves the next request only once a handler has returned.
	p.Client.Timeout = need.Patience
	for range admin.APILimits.Streams + 1 {
		if got := p.Call(s.Reader, http.MethodHead, "/v1/reads/stream", ""); got.Status != http.StatusOK {
			t.Fatalf("got %d", got.Status)
		}
	}
}
