package portal

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	maxConnections = 4096
	// spareConnections are accepted beyond that, only to be told why they are not served.
	spareConnections = 256
	// maxRequests bounds the requests that run at once. It matters for HTTP/2, where
	// one connection carries many.
	maxRequests = 4096
	// maxUnsent bounds the large answers that wait for their clients to read them.
	maxUnsent = 32 << 20
	// smallAnswer is the size up to which an answer does not count towards that.
	smallAnswer = 16 << 10
	// refusalTime is how long a client has to take a refusal.
	refusalTime = time.Second
)

// http2Limits replace net/http's, with which nine bytes from a client make its
// connection take a megabyte.
var http2Limits = http.HTTP2Config{
	MaxConcurrentStreams:          100,
	MaxReadFrameSize:              16 << 10,
	MaxReceiveBufferPerConnection: 256 << 10,
	MaxReceiveBufferPerStream:     256 << 10,
}

// httpLimits bound what all clients together can make the server hold.
type httpLimits struct {
	maxConnections, maxRequests, maxUnsent int64

	connections, requests atomic.Int64        // how many are open now
	unsent                *semaphore.Weighted // in bytes
}

func newHTTPLimits(connections, requests, unsent int64) *httpLimits {
	return &httpLimits{
		maxConnections: connections, maxRequests: requests, maxUnsent: unsent,
		unsent: semaphore.NewWeighted(unsent),
	}
}

// spareKey marks the context of a connection that came when the server was full.
type spareKey struct{}

// apply puts the limits round a server's handler.
func (l *httpLimits) apply(server *http.Server) {
	server.HTTP2 = new(http2Limits)
	server.ConnContext = func(ctx context.Context, _ net.Conn) context.Context {
		open := l.connections.Add(1)
		return context.WithValue(ctx, spareKey{}, open > l.maxConnections)
	}
	server.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateClosed || state == http.StateHijacked {
			l.connections.Add(-1)
		}
	}
	next := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { l.serve(next, w, r) })
}

func (l *httpLimits) serve(next http.Handler, w http.ResponseWriter, r *http.Request) {
	running := l.requests.Add(1)
	defer l.requests.Add(-1)
	switch {
	case r.Context().Value(spareKey{}) == true:
		w.Header().Set("Connection", "close")
		refuseAsFull(w, fmt.Sprintf("this portal already has %d connections", l.maxConnections))
	case running > l.maxRequests:
		refuseAsFull(w, fmt.Sprintf("this portal is already serving %d requests", l.maxRequests))
	case r.Method == http.MethodGet:
		answer := &meteredAnswer{ResponseWriter: w, limits: l}
		next.ServeHTTP(answer, r)
		answer.begin()
	default:
		// The answer to a change is never dropped: it may hold the only copy of a key.
		next.ServeHTTP(w, r)
	}
}

// refuseAsFull answers with 503, and does not let a slow client keep the connection.
func refuseAsFull(w http.ResponseWriter, cause string) {
	control := http.NewResponseController(w)
	deadline := time.Now().Add(refusalTime)
	_ = control.SetReadDeadline(deadline)
	_ = control.SetWriteDeadline(deadline)
	w.Header().Set("Retry-After", "1")
	writeProblem(w, http.StatusServiceUnavailable, cause+": try again")
}

// A meteredAnswer counts a large answer towards maxUnsent while it is written, or
// puts a refusal in its place. Handlers write a page in one call, so the first
// call gives the size, and the status is held back until then.
type meteredAnswer struct {
	http.ResponseWriter
	limits  *httpLimits
	status  int // 0 unless the handler has set one
	begun   bool
	refused bool
}

func (a *meteredAnswer) WriteHeader(status int) {
	if a.status == 0 {
		a.status = status
	}
}

// begin sends the status that was held back.
func (a *meteredAnswer) begin() {
	if !a.begun && a.status != 0 {
		a.ResponseWriter.WriteHeader(a.status)
	}
	a.begun = true
}

func (a *meteredAnswer) Write(data []byte) (int, error) {
	if !a.begun && len(data) > smallAnswer {
		size := min(int64(len(data)), a.limits.maxUnsent)
		admitted := a.limits.unsent.TryAcquire(size)
		if admitted {
			defer a.limits.unsent.Release(size)
		} else {
			a.refuse()
		}
	}
	if a.refused {
		return len(data), nil
	}
	a.begin()
	return a.ResponseWriter.Write(data)
}

// refuse sends a refusal in place of the answer, whose writes are discarded from now on.
func (a *meteredAnswer) refuse() {
	a.begun = true
	a.refused = true
	clear(a.Header())
	cause := fmt.Sprintf("other clients have left %d MiB of answers unread", a.limits.maxUnsent>>20)
	refuseAsFull(a.ResponseWriter, cause)
}

// FlushError lets http.ResponseController flush, and sends the status first.
func (a *meteredAnswer) FlushError() error {
	a.begin()
	return http.NewResponseController(a.ResponseWriter).Flush()
}

// Unwrap lets http.ResponseController reach the deadlines of the connection.
func (a *meteredAnswer) Unwrap() http.ResponseWriter { return a.ResponseWriter }
