// Package console is the operator's web console. Its pages are rendered here and
// work without scripts; one script keeps them up to date.
package console

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	maxForm     = 4 << 10
	requestTime = 15 * time.Second
	// maxQueries, and one upload at a time, keep database connections free for commits.
	maxQueries = 3
	pageSize   = 50

	policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)

// Parts are what the console works with.
type Parts struct {
	Fleet  admin.Fleet
	Mirror *mirror.Mirror
	Portal *exchange.Server
	// HIP is where the portal listens for gateways.
	HIP     netip.AddrPort
	Log     *zap.Logger
	Version string
}

type console struct {
	Parts
	store            *storage.Store
	sessions         sessions
	queries, uploads chan struct{}
}

// New returns a handler that serves the console's paths, and leaves all others to rest.
func New(parts Parts, rest http.Handler) http.Handler {
	c := &console{
		Parts: parts, store: parts.Fleet.Store, sessions: newSessions(parts.Fleet.Store),
		queries: make(chan struct{}, maxQueries), uploads: make(chan struct{}, 1),
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /assets/{name}", serveAsset)
	for pattern, h := range c.routes() {
		mux.Handle(pattern, c.serve(h))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern == "" {
			rest.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "same-origin")
		mux.ServeHTTP(w, r)
	})
}

func (c *console) routes() map[string]handler {
	show := func(h handler) handler { return c.signedIn(c.withDatabase(h)) }
	ask := func(h handler) handler { return c.signedIn(adminOnly(c.withDatabase(h))) }
	change := func(h handler) handler { return c.signedIn(adminOnly(withForm(c.withDatabase(h)))) }
	return map[string]handler{
		"GET /sign-in":   c.showSignIn,
		"POST /sign-in":  c.signIn,
		"GET /enter":     c.enter,
		"POST /sign-out": c.signedIn(withForm(c.signOut)),

		"GET /{$}":      c.signedIn(c.overview),
		"GET /refusals": c.signedIn(c.refusals),

		"GET /gateways":                show(c.gateways),
		"POST /gateways":               change(c.addGateway),
		"GET /gateways/{name}/rotate":  ask(askToRotate),
		"POST /gateways/{name}/rotate": change(c.rotateGateway),
		"GET /gateways/{name}/revoke":  ask(askToRevokeGateway),
		"POST /gateways/{name}/revoke": change(c.revokeGateway),

		"GET /tags":               show(c.tags),
		"GET /tags/{epc}":         show(c.tag),
		"GET /tags/{epc}/revoke":  ask(c.askToRevokeTag),
		"POST /tags/{epc}/revoke": change(c.revokeTag),
		"GET /upload":             c.signedIn(adminOnly(showUpload)),
		"POST /upload":            c.signedIn(adminOnly(c.upload)),

		"GET /doors":                show(c.doors),
		"POST /doors":               change(c.addDoor),
		"GET /doors/{id}":           show(c.door),
		"POST /doors/{id}/grant":    change(c.grant),
		"POST /doors/{id}/withdraw": change(c.withdraw),
	}
}

// A visit is one request, with who has sent it once that is known.
type visit struct {
	*http.Request
	w       http.ResponseWriter
	session session
}

type handler func(context.Context, *visit) (page, error)

func (c *console) serve(h handler) http.Handler {
	var origins http.CrossOriginProtection
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{Request: r, w: w}
		p, err := page{}, error(errForged)
		if origins.Check(r) == nil {
			p, err = h(r.Context(), v)
		}
		if err != nil {
			p = c.failure(v, err)
		}
		c.render(v, p)
	})
}

func (c *console) signedIn(h handler) handler {
	return func(ctx context.Context, v *visit) (page, error) {
		var ok bool
		if v.session, ok = c.sessionOf(ctx, v); ok {
			return h(storage.WithActor(ctx, "token "+v.session.Name), v)
		}
		if v.Method != http.MethodGet || v.RequestURI == "/" {
			return seeOther("/sign-in"), nil
		}
		return seeOther("/sign-in?next=" + url.QueryEscape(v.URL.RequestURI())), nil
	}
}

func adminOnly(h handler) handler {
	return func(ctx context.Context, v *visit) (page, error) {
		if !v.session.Admin() {
			return page{}, problem{http.StatusForbidden, "your token may only read: sign in with one that has the role admin"}
		}
		return h(ctx, v)
	}
}

// withForm reads a form, and lets it pass if it came from a page of this session.
func withForm(h handler) handler {
	return func(ctx context.Context, v *visit) (page, error) {
		if err := v.readForm(); err != nil {
			return page{}, err
		}
		if !v.session.issued(v.PostForm.Get(proofField)) {
			return page{}, errForged
		}
		return h(ctx, v)
	}
}

func (v *visit) readForm() error {
	v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
	if v.ParseForm() != nil {
		return problem{http.StatusBadRequest, "the form is malformed or too large"}
	}
	return nil
}

func (c *console) withDatabase(h handler) handler {
	return func(ctx context.Context, v *visit) (p page, err error) {
		err = c.query(ctx, requestTime, func(ctx context.Context) error {
			p, err = h(ctx, v)
			return err
		})
		return p, err
	}
}

func (c *console) query(ctx context.Context, limit time.Duration, use func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	select {
	case c.queries <- struct{}{}:
		defer func() { <-c.queries }()
		return use(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// glance is query for a page that is most needed when the database fails, and
// then goes without. It reports whether the query worked.
func (c *console) glance(ctx context.Context, use func(context.Context) error) bool {
	return c.Mirror.Latest().Err == nil && c.query(ctx, 3*time.Second, use) == nil
}
