package site

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// Loopback is the value of AllowPlain for tests with a plain peer.
var Loopback = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}

// A Portal is a running portal with its own connections to the database.
type Portal struct {
	*portal.Portal
	Logs   *observer.ObservedLogs
	Client *http.Client
	// Stop shuts the portal down. It can be called more than once.
	Stop func()

	site *Site
}

// Start starts a portal, on free loopback ports unless cfg names some, and
// waits until it is ready.
func (s *Site) Start(cfg portal.Config) *Portal {
	s.t.Helper()
	for _, address := range []*string{&cfg.HIP, &cfg.HTTP.Address} {
		if *address == "" {
			*address = "127.0.0.1:0"
		}
	}
	core, logs := observer.New(zap.DebugLevel)
	d, err := portal.Listen(s.t.Context(), testdb.Open(s.t, s.Config), cfg, zap.New(core))
	need.NoError(s.t, err)
	ctx, cancel := context.WithCancel(s.t.Context())
	done := make(chan error)
	go func() { done <- d.Run(ctx) }()
	p := &Portal{Portal: d, Logs: logs, site: s, Client: &http.Client{Transport: new(http.Transport)}}
	p.Stop = sync.OnceFunc(func() {
		p.Client.CloseIdleConnections()
		cancel()
		need.NoError(s.t, <-done)
	})
	s.t.Cleanup(p.Stop)
	need.NoError(s.t, d.AwaitReady(ctx))
	return p
}

// Request sends a request, with a token unless that is empty, and with headers
// given as names and values. The caller closes the answer's body.
func (p *Portal) Request(token, method, path string, body io.Reader, headers ...string) *http.Response {
	p.site.t.Helper()
	request := need.Must(http.NewRequestWithContext(p.site.t.Context(), method, p.URL()+path, body))
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := p.Client.Do(request)
	need.NoError(p.site.t, err)
	return response
}

// An Answer is a whole HTTP response.
type Answer struct {
	Status int
	Header http.Header
	Body   string
}

// Call sends a request and reads the whole answer.
func (p *Portal) Call(token, method, path, body string) Answer {
	p.site.t.Helper()
	response := p.Request(token, method, path, strings.NewReader(body))
	defer response.Body.Close()
	return Answer{response.StatusCode, response.Header, string(need.Must(io.ReadAll(response.Body)))}
}

// JSON makes an admin's call that must succeed, and decodes the answer.
func JSON[T any](p *Portal, method, path, body string) (v T) {
	t := p.site.t
	t.Helper()
	answer := p.Call(p.site.Admin, method, path, body)
	if answer.Status/100 != 2 {
		t.Fatalf("%s %s: %d %s", method, path, answer.Status, answer.Body)
	}
	need.NoError(t, json.Unmarshal([]byte(answer.Body), &v))
	return v
}

// Metric returns the value of a sample, such as `portal_tags` or
// `a_total{b="c"}`. It returns zero if the portal has no such sample.
func (p *Portal) Metric(sample string) float64 {
	for line := range strings.Lines(p.Call(p.site.Reader, http.MethodGet, "/metrics", "").Body) {
		if value, ok := strings.CutPrefix(strings.TrimSpace(line), sample+" "); ok {
			return need.Must(strconv.ParseFloat(value, 64))
		}
	}
	return 0
}

// Refusals returns how often the portal has refused for this reason.
func (p *Portal) Refusals(reason string) int {
	return int(p.Metric(`portal_refusals_total{reason="` + reason + `"}`))
}

// AwaitRefusal waits until a reason has been both counted and logged.
func (p *Portal) AwaitRefusal(reason string) {
	p.site.t.Helper()
	need.Eventually(p.site.t, "the portal refuses with "+reason, func() bool {
		return p.Refusals(reason) > 0 && p.Logs.FilterField(zap.String("reason", reason)).Len() > 0
	})
}

// AwaitTags waits until that many tags are in memory.
func (p *Portal) AwaitTags(count int) {
	p.site.t.Helper()
	loaded := func() bool { return int(p.Metric("portal_tags")) == count }
	need.Eventually(p.site.t, "the portal has loaded the tags", loaded)
}

// Refused returns a function that reports whether a packet of this HIT, sent
// from now on, has been refused or has repeated one that was.
func (p *Portal) Refused(hit hip.HIT) func() bool {
	orphans := p.Refusals("no_exchange")
	return func() bool {
		rejected := p.Logs.FilterField(zap.Stringer("hit", hit)).FilterField(zap.Stringer("verdict", hip.Rejected))
		return rejected.Len() > 0 || p.Refusals("no_exchange") > orphans
	}
}
