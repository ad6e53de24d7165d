// Package console is the operator's web console. Its pages are rendered here and
// work without scripts; one script keeps them up to date.
//
// A new action is a line in routes.go, a handler in the file of its subject that calls
// one operation of package admin, and a form in a template under pages/.
package console

import (
	"net/http"
	"net/netip"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; frame-ancestors 'none'; base-uri 'none'"

// Parts are what the console works with.
type Parts struct {
	// Admin has admin.ConsoleLimits.
	Admin *admin.Portal
	Keys  Keys
	// HIP is where the portal listens for gateways.
	HIP     netip.AddrPort
	Log     *zap.Logger
	Version string
}

type console struct {
	Parts
	sessions sessions
}

// New returns a handler that serves the console's paths, and leaves all others to rest.
func New(parts Parts, rest http.Handler) http.Handler {
	c := &console{Parts: parts, sessions: newSessions(parts.Keys)}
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
