// Package tap is the public page that a phone opens when it touches a tag that has a URL.
package tap

import (
	"context"
	_ "embed" // for the page
	"html/template"
	"net/http"
	"net/netip"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal/web/throttle"
)

//go:embed page.html
var pageText string

var page = template.Must(template.New("tap").Parse(pageText))

// A Judge checks the query of a tag's URL, and records the read. If it rejects the tag,
// used says that the URL is genuine and old.
type Judge func(ctx context.Context, from netip.AddrPort, query string) (verdict hip.Status, used bool)

type outcome struct {
	status            int
	Tone, Title, Text string
}

// None of these tells which tag it was.
var (
	genuine = outcome{http.StatusOK, "good", "Genuine",
		"This tag is registered, and this is the first use of its link."}
	used = outcome{http.StatusConflict, "doubt", "Already used",
		"This link has been opened before, or a later one has. Touch the tag again for a new one."}
	unknown = outcome{http.StatusNotFound, "bad", "Not recognised",
		"This link does not come from a valid tag."}
	tooMany = outcome{http.StatusTooManyRequests, "doubt", "Too many checks",
		"Wait a moment, and load this page again."}
	notReady = outcome{http.StatusServiceUnavailable, "doubt", "Cannot check now",
		"Load this page again in a minute."}
)

const policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"

// Handler serves the page.
func Handler(judge Judge) http.Handler {
	limit := throttle.New(throttle.Limits{Each: 2, EachBurst: 20, All: 200})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		o := check(r, judge, limit)
		if o == tooMany {
			w.Header().Set("Retry-After", "1")
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.WriteHeader(o.status)
		_ = page.Execute(w, o) // which fails only if the phone has gone
	})
}

func check(r *http.Request, judge Judge, limit *throttle.Throttle) outcome {
	if r.Method == http.MethodHead {
		return outcome{status: http.StatusOK} // a link checker must not use up the URL
	}
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	allowed := limit.Allow(from.Addr())
	if !allowed {
		return tooMany
	}
	verdict, old := judge(r.Context(), from, r.URL.RawQuery)
	switch {
	case verdict == hip.Accepted:
		return genuine
	case old:
		return used
	case verdict == hip.Rejected:
		return unknown
	}
	return notReady
}
