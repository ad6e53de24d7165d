package api_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T) (*site.Site, *site.Portal) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	return s, s.Start(portal.Config{})
}

func expect(t *testing.T, got site.Answer, status int, text string) {
	t.Helper()
	if got.Status != status || !strings.Contains(got.Body, text) {
		t.Errorf("got %d %s, want %d with %q", got.Status, got.Body, status, text)
	}
	kind := got.Header.Get("Content-Type")
	if status >= 400 && (kind != "application/problem+json" || !json.Valid([]byte(got.Body))) {
		t.Errorf("an error of type %s: %s", kind, got.Body)
	}
}

// all returns every item of a list, following its cursors from page to page.
func all[T any](p *site.Portal, path string) (items []T) {
	var cursor string
	for {
		page := site.JSON[struct {
			Items []T
			Next  string `json:"next_cursor"`
		}](p, "GET", path+"&cursor="+cursor, "")
		items = append(items, page.Items...)
		cursor = page.Next
		if cursor == "" {
			return items
		}
	}
}

func TestEveryRouteHasItsGuard(t *testing.T) {
	s, p := start(t)
	document := site.JSON[struct {
		Paths map[string]map[string]struct{}
	}](p, "GET", "/openapi.json", "")
	if len(document.Paths) < 12 {
		t.Fatalf("the OpenAPI document has only %v", document.Paths)
	}
	changeNothing := []string{"/v1/taps", "/epcis/capture", "/epcis/events", "/epcis/nextPageToken/AB"}
	for path, methods := range document.Paths {
		for method := range methods {
			method := strings.ToUpper(method)
			path := regexp.MustCompile(`{\w+}`).ReplaceAllString(path, "AB")
			if path == "/healthz" || path == "/readyz" {
				expect(t, p.Call("", method, path, ""), 200, "ok")
				continue
			}
			expect(t, p.Call("", method, path, ""), 401, "portal tokens create")
			changes := method != http.MethodGet && method != http.MethodOptions
			if changes && !slices.Contains(changeNothing, path) {
				expect(t, p.Call(s.Reader, method, path, ""), 403, "admin")
			}
		}
	}
	expect(t, p.Call("", "GET", "/openapi.json", ""), 200, "/v1/resolve/{hit}")
	expect(t, p.Call("wrong", "GET", "/v1/tags", ""), 401, "unknown or revoked")

	token := need.Must(s.Store.CreateToken(t.Context(), "new", storage.RoleRead))
	listTags := func() site.Answer { return p.Call(token, "GET", "/v1/tags", "") }
	need.Eventually(t, "the token works", func() bool { return listTags().Body == "{\"items\":[]}\n" })
	need.NoError(t, s.Store.RevokeToken(t.Context(), "new"))
	need.Eventually(t, "the token is refused", func() bool { return listTags().Status == 401 })
}

func TestBadRequests(t *testing.T) {
	s, p := start(t)
	for _, c := range []struct {
		call, body string
		status     int
		text       string
	}{
		{"GET /v2", "", 404, "/openapi.json"},
		{"PUT /v1/tags", "", 405, "/openapi.json"},
		{"GET /v1/resolve/xyz", "", 400, "32 hex digits"},
		{"GET /v1/resolve/::1", "", 404, "no tag has proved"},
		{"GET /v1/reads?epc=123", "", 400, "odd number"},
		{"GET /v1/reads?since=yesterday", "", 422, "since"},
		{"GET /v1/reads?gateway=%00", "", 422, "gateway"},
		{"GET /v1/reads?gatway=a", "", 422, "gatway"},
		{"GET /v1/reads?limit=1001", "", 422, "limit"},
		{"GET /v1/reads?cursor=dGFnIDE", "", 400, "cursor"},
		{"GET /v1/tags/AB", "", 404, "tag AB not found"},
		{"DELETE /v1/gateways/none", "", 404, "not found"},
		{"POST /v1/gateways", `{"name":"a b"}`, 422, "letters"},
		{"POST /v1/gateways", `{"name":"dock-1"}`, 409, "already exists"},
		{"POST /v1/gateways", `{"name":`, 400, ""},
		{"POST /v1/gateways", `{"name":"` + strings.Repeat("a", 20_000) + `"}`, 413, ""},
		{"POST /v1/gateways/dock-1/rotate?grace_seconds=-1", "", 422, "grace"},
		{"POST /v1/tags", `{"epc":"FF","count":2}`, 422, "highest value"},
		{"POST /v1/tags", `{"epc":"FF","transform":"rot13"}`, 422, "unknown transform"},
		{"POST /v1/doors", `{"id":"FFFFFFFF"}`, 400, "reserved"},
		{"POST /v1/doors", `{"id":"000000A1","gateways":[],"any_gateway":true}`, 422, "not both"},
		{"GET /v1/doors/000000A1/tags", "", 404, "door 000000A1 not found"},
		{"POST /v1/tags/import", "AB,x\n", 422, "must name the columns"},
		{"POST /v1/tags/import", "code,n\nAB,1\n", 422, "choose the EPC column with the parameter epc_column"},
		{"POST /v1/tags/import?epc_column=code&dry_run=true", "code,n\nAB,1\n", 200, `"ignored_columns":["n"]`},
		{"POST /v1/tags/import?epc_column=0", "AB\n", 422, "numbered from 1"},
		{"POST /v1/tags/import", "epc\nAB\nxyz\n", 422, `"location":"line 3"`},
	} {
		method, path, _ := strings.Cut(c.call, " ")
		expect(t, p.Call(s.Admin, method, path, c.body), c.status, c.text)
	}
	if tags := all[view.Tag](p, "/v1/tags?"); len(tags) != 0 {
		t.Errorf("bad requests left %v", tags)
	}
}

func TestTheWholeJobOverTheAPI(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		p := s.Start(portal.Config{})
		const list = "epc,label\n0123456789abcdefcdab,<b>\n"
		expect(t, p.Call(s.Admin, "POST", "/v1/tags/import?dry_run=true", list), 200, `"stored":false,"added":1`)
		expect(t, p.Call(s.Admin, "POST", "/v1/tags/import?skip_bad=true", list+"xyz"), 200, `"stored":true,"added":1`)
		const enrolment = `{"epc":"3074257BF7194E4000001A85","count":2,"label":"pallet"}`
		enrolled := site.JSON[struct{ Items []struct{ Secret string } }](p, "POST", "/v1/tags", enrolment).Items
		expect(t, p.Call(s.Admin, "POST", "/v1/tags", enrolment), 409, "nothing was enrolled")
		tags := all[view.Tag](p, "/v1/tags?limit=2")
		if len(tags) != 3 || tags[0].Label != "<b>" || strings.Contains(fmt.Sprint(tags), enrolled[0].Secret) {
			t.Errorf("got %v", tags)
		}
		p.AwaitTags(3)

		type keyed struct{ Key string }
		site.JSON[keyed](p, "POST", "/v1/gateways", `{"name":"door"}`)
		key := need.Must(relay.ParseKey(site.JSON[keyed](p, "POST", "/v1/gateways/door/rotate", "").Key))
		client := s.GatewayWith(gateway.Config{Key: key}, p.HIPAddr())
		tag := site.Build(taglist.Row{Secret: need.Hex(enrolled[0].Secret)})[0]
		hit := s.Expect(hip.Accepted, client, tag)

		upToTime := `{"hit":"` + hit.String() + `","epc":{"hex":"3074257BF7194E4000001A85",` +
			`"uri":"urn:epc:id:sgtin:0614141.812345.6789","tag_uri":"urn:epc:tag:sgtin-96:3.0614141.812345.6789",` +
			`"digital_link":"https://id.gs1.org/01/80614141123458/21/6789"},` +
			`"label":"pallet","transform":"hmac","gateway":"door","reader":"reader 1","time":"`
		want := regexp.MustCompile(`^` + regexp.QuoteMeta(upToTime) + `[-\d]{10}T[:\d]{8}\.\d{3}Z"}\n$`)
		for _, form := range []string{hit.String(), strings.ToUpper(hit.String()), netip.AddrFrom16(hit).String()} {
			if got := p.Call(s.Reader, "GET", "/v1/resolve/"+form, ""); !want.MatchString(got.Body) {
				t.Errorf("%s resolves to %s", form, got.Body)
			}
		}

		hits := []string{s.Expect(hip.Accepted, client, tag).String(), hit.String()}
		s.Expect(hip.Accepted, s.Gateway(p.HIPAddr()), tag)
		tagURI := url.QueryEscape("urn:epc:tag:sgtin-96:3.0614141.812345.6789")
		reads := all[view.Read](p, "/v1/reads?limit=1&gateway=door&since=2020-01-01T00:00:00Z&epc="+tagURI)
		if !slices.EqualFunc(reads, hits, func(r view.Read, hit string) bool { return r.HIT == hit }) {
			t.Errorf("got %v, want %v", reads, hits)
		}

		expect(t, p.Call(s.Admin, "DELETE", "/v1/tags/3074257bf7194e4000001a85", ""), 204, "")
		expect(t, p.Call(s.Reader, "GET", "/v1/tags/3074257BF7194E4000001A85", ""), 200, `"status":"revoked"`)
		s.Expect(hip.Rejected, client, tag)
		expect(t, p.Call(s.Admin, "DELETE", "/v1/gateways/door", ""), 204, "")
		gateways := all[view.Gateway](p, "/v1/gateways?limit=1")
		if len(gateways) != 2 || gateways[1].Status.Status != "revoked" {
			t.Errorf("got %v", gateways)
		}
		for _, secret := range []string{enrolled[0].Secret, key.Text(), s.Admin, "3074257BF7194E4000001A85"} {
			if strings.Contains(fmt.Sprint(p.Logs.All()), secret) {
				t.Errorf("the log holds %s", secret)
			}
		}
	})
}

func TestDoorsOverTheAPI(t *testing.T) {
	s, p := start(t)
	expect(t, p.Call(s.Admin, "POST", "/v1/doors", `{"id":"000000a1","label":"front","gateways":["dock-1"]}`), 201,
		`{"id":"000000A1","label":"front","time_limit_us":1000,"any_gateway":false,"gateways":["dock-1"]`)
	changed := p.Call(s.Admin, "PATCH", "/v1/doors/000000A1", `{"time_limit_us":2500,"any_gateway":true}`)
	expect(t, changed, 200, `"front","time_limit_us":2500,"any_gateway":true`)
	const badges = `{"epc":"AA","count":2,"transform":"openbouncer","doors":["000000A2"]}`
	expect(t, p.Call(s.Admin, "POST", "/v1/tags", badges), 201, `"door":"000000A2"`)
	expect(t, p.Call(s.Admin, "PUT", "/v1/doors/000000A1/tags/AA", ""), 200, `{"secret":"`)
	expect(t, p.Call(s.Admin, "PUT", "/v1/doors/000000A1/tags/AA", ""), 200, `{}`)
	expect(t, p.Call(s.Admin, "DELETE", "/v1/doors/000000A2/tags/AB", ""), 204, "")
	expect(t, p.Call(s.Admin, "DELETE", "/v1/doors/000000A1/tags/AB", ""), 404, "not found")
	grants := all[view.Grant](p, "/v1/doors/000000A2/tags?limit=1")
	doors := all[view.Door](p, "/v1/doors?limit=1")
	if len(doors) != 2 || len(grants) != 2 || grants[0].Status != "granted" || grants[1].Status != "withdrawn" {
		t.Errorf("got %+v and %+v", doors, grants)
	}
}
