package portal

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// largeAnswer is more than a client of HTTP/2 takes in without reading it.
var largeAnswer = make([]byte, 8<<20)

// limitedServer speaks HTTP/2. It answers /large at length, and /open without end.
func limitedServer(t *testing.T, limits *httpLimits) *httptest.Server {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusAccepted)
		switch r.URL.Path {
		case "/large":
			_, _ = w.Write(largeAnswer)
		case "/open":
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		}
	}))
	limits.apply(server.Config)
	server.EnableHTTP2 = true
	server.StartTLS()
	t.Cleanup(server.Close)
	return server
}

// A caller has a connection of its own.
type caller struct {
	t      *testing.T
	url    string
	client http.Client
}

func newCaller(t *testing.T, server *httptest.Server) *caller {
	c := &caller{t: t, url: server.URL}
	c.client.Transport = server.Client().Transport.(*http.Transport).Clone()
	t.Cleanup(c.client.CloseIdleConnections)
	return c
}

// begin returns the status, and the body unread.
func (c *caller) begin(method, path string) (int, io.ReadCloser) {
	request := need.Must(http.NewRequestWithContext(c.t.Context(), method, c.url+path, nil))
	response, err := c.client.Do(request)
	need.NoError(c.t, err)
	return response.StatusCode, response.Body
}

func (c *caller) call(method, path string) (int, string) {
	status, body := c.begin(method, path)
	defer body.Close()
	return status, string(need.Must(io.ReadAll(body)))
}

func (c *caller) served(method, path string) bool {
	status, _ := c.call(method, path)
	return status == http.StatusAccepted
}

func (c *caller) expectRefusal(path, cause string) {
	c.t.Helper()
	status, body := c.call(http.MethodGet, path)
	if status != http.StatusServiceUnavailable || !strings.Contains(body, cause) {
		c.t.Errorf("got %d %.200q, want a refusal with %q", status, body, cause)
	}
}

func TestAConnectionPastTheLimitIsToldSo(t *testing.T) {
	server := limitedServer(t, newHTTPLimits(2, maxRequests, maxUnsent))
	first, second, third := newCaller(t, server), newCaller(t, server), newCaller(t, server)
	if !first.served(http.MethodGet, "/") || !second.served(http.MethodGet, "/") {
		t.Fatal("a connection within the limit is not served")
	}
	third.expectRefusal("/", "already has 2 connections")
	if !first.served(http.MethodGet, "/") {
		t.Error("an earlier connection is served no longer")
	}
	first.client.CloseIdleConnections()
	second.client.CloseIdleConnections()
	need.Eventually(t, "a new connection is served", func() bool { return third.served(http.MethodGet, "/") })
}

func TestRequestsOnOneConnectionAreLimited(t *testing.T) {
	c := newCaller(t, limitedServer(t, newHTTPLimits(maxConnections, 2, maxUnsent)))
	var bodies []io.ReadCloser
	for range 2 {
		status, body := c.begin(http.MethodGet, "/open")
		if status != http.StatusAccepted {
			t.Fatalf("a request within the limit gets %d", status)
		}
		bodies = append(bodies, body)
	}
	c.expectRefusal("/", "already serving 2 requests")
	need.NoError(t, bodies[0].Close())
	need.Eventually(t, "a new request is served", func() bool { return c.served(http.MethodGet, "/") })
}

func TestUnreadAnswersAreLimited(t *testing.T) {
	server := limitedServer(t, newHTTPLimits(maxConnections, maxRequests, int64(len(largeAnswer))))
	idle, other := newCaller(t, server), newCaller(t, server)
	status, unread := idle.begin(http.MethodGet, "/large")
	if status != http.StatusAccepted {
		t.Fatalf("an answer within the limit has the status %d", status)
	}
	other.expectRefusal("/large", "8 MiB of answers unread")
	if !other.served(http.MethodGet, "/") {
		t.Error("a small answer is refused")
	}
	if !other.served(http.MethodPost, "/large") {
		t.Error("the answer to a change is dropped")
	}
	if size := need.Must(io.Copy(io.Discard, unread)); size != int64(len(largeAnswer)) {
		t.Errorf("the slow client gets %d bytes", size)
	}
	need.Eventually(t, "a large answer is sent", func() bool { return other.served(http.MethodGet, "/large") })
}
