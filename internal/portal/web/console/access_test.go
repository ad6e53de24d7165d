package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/web/console"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func start(t *testing.T) (*site.Site, *site.Portal) {
	s := site.New(t, testdb.SQLite(t))
	return s, s.Start(portal.Config{})
}

func TestSignIn(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	nobody := client{t: t, portal: p}
	nobody.get("/").leadsTo("/sign-in")
	pages := []string{
		"/tags?q=a", "/tags/AB", "/gateways", "/doors", "/doors/0000A001", "/alarms", "/refusals", "/upload",
	}
	for _, path := range pages {
		signInPath := "/sign-in?next=" + url.QueryEscape(path)
		nobody.get(path).leadsTo(signInPath)
		nobody.post(signInPath, "token", s.Reader).leadsTo(path)
	}
	for _, elsewhere := range []string{"//a.example", `/\a.example`, "https://a.example", "/\t/a.example"} {
		nobody.post("/sign-in?next="+url.QueryEscape(elsewhere), "token", s.Reader).leadsTo("/")
	}
	nobody.post("/sign-in", "token", "hipt_WRONG").is(403, "unknown or revoked").lacks("hipt_WRONG")
	nobody.post("/sign-in", "token", strings.Repeat("a", 5000)).is(400, "too large")

	for _, scheme := range []string{"http", "https"} {
		signedIn := nobody.send(http.MethodPost, "/sign-in", "token="+s.Admin, "X-Forwarded-Proto", scheme)
		set := signedIn.Header.Get("Set-Cookie")
		cookie := need.Must(http.ParseSetCookie(set))
		protected := cookie.HttpOnly && cookie.SameSite == http.SameSiteLaxMode
		if !protected || cookie.Secure != (scheme == "https") || strings.Contains(set, s.Admin) {
			t.Errorf("over %s the cookie is %s", scheme, set)
		}
	}
	set := signIn(t, p, s.Admin).post("/sign-out").is(303).Header.Get("Set-Cookie")
	if !strings.Contains(set, "Max-Age=0") {
		t.Errorf("signing out sets %q", set)
	}
}

func TestASessionWorksAtEveryPortalUntilItsTokenIsRevoked(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	c := signIn(t, p, s.Admin)
	c.portal = s.Start(portal.Config{})
	c.post("/gateways", "name", "dock-2").is(200)
	need.NoError(t, s.Store.RevokeToken(t.Context(), "admin"))
	need.Must(s.Store.CreateToken(t.Context(), "admin", "admin"))
	need.Eventually(t, "the session has ended", func() bool { return c.get("/").Status == http.StatusSeeOther })
}

func TestALinkIsNoCookieAndACookieNoLink(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	c, link := client{t: t, portal: p}, console.Link(s.Store.DeriveKey, s.Admin)
	c.cookie, _, _ = strings.Cut(c.get(link).is(303).Header.Get("Set-Cookie"), ";")
	c.get("/").is(200, "Overview")

	name, value, _ := strings.Cut(c.cookie, "=")
	_, pass, _ := strings.Cut(link, "=")
	c.cookie = name + "=" + pass
	c.get("/").leadsTo("/sign-in")
	c.get("/enter?pass="+value).is(403, "expired")
}

func TestWhoMayChangeNothing(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	s.Doors(0xA001)
	tag := s.Tags("openbouncer", 1, 0xA001)[0].EPC.String()
	admin, reader := signIn(t, p, s.Admin), signIn(t, p, s.Reader)
	noProof, othersProof := admin, admin
	noProof.proof = ""
	othersProof.proof = signIn(t, p, s.Admin).proof
	before := need.Must(s.Store.Changes(t.Context(), 0, 1))[0]

	for c, status := range map[client]int{reader: 403, noProof: 403, othersProof: 403, {t: t, portal: p}: 303} {
		c.upload("all", "epc\nAABBCCDD\n").is(status)
		for _, path := range []string{
			"/gateways", "/gateways/dock-1/rotate", "/gateways/dock-1/revoke",
			"/tags/" + tag + "/revoke",
			"/doors", "/doors/0000A001/grant", "/doors/0000A001/withdraw", "/doors/0000A001/unlock",
		} {
			c.post(path, "name", "dock-2", "id", "0000A002", "epc", tag).is(status)
		}
	}
	for name, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://a.example"} {
		admin.send(http.MethodPost, "/gateways", "name=dock-2&csrf="+admin.proof, name, value).is(403)
		admin.send(http.MethodPost, "/sign-in", "token="+s.Admin, name, value).is(403)
	}
	admin.get("/tags/"+tag+"/revoke").is(200, "cannot be undone")
	if after := need.Must(s.Store.Changes(t.Context(), 0, 1))[0]; after != before {
		t.Errorf("there was a change: %+v", after)
	}
	for _, path := range []string{"/gateways", "/tags", "/tags/" + tag, "/doors", "/doors/0000A001"} {
		reader.get(path).is(200).lacks("/revoke", "/upload", `action="/doors`, `action="/gateways`)
	}
}

func TestOtherPathsAreTheAPIs(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	c := signIn(t, p, s.Admin)
	for path, status := range map[string]int{"/v1/nothing": 404, "/epcis/no/such/thing/at/all": 404, "/v1/tags": 401} {
		if got := c.get(path).is(status).Header.Get("Content-Type"); got != "application/problem+json" {
			t.Errorf("%s gives %s", path, got)
		}
	}
	policy := c.get("/").Header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
}
