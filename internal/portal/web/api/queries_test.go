package api_test

import (
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/storage"
)

const pallet = "urn:epc:id:sgtin:0614141.812345.6789"

var eventIDs = regexp.MustCompile(`urn:uuid:[-0-9a-f]+`)

// A warehouse is a portal that has read the pallet and a DSGTIN+ tag, once each.
type warehouse struct {
	*site.Portal
	admin string
}

func newWarehouse(t *testing.T) warehouse {
	s, p := start(t)
	const secret = ",002696C15B4E6EF459225BFEAD7E57A"
	list := "epc,secret\n3074257BF7194E4000001A85" + secret + "0\nFB04359F795211411234534332A0" + secret + "1\n"
	expect(t, p.Call(s.Admin, "POST", "/v1/tags/import", list), 200, "")
	site.JSON[struct{}](p, "POST", "/v1/gateways", `{"name":"gate","place":{
		"read_point":"urn:epc:id:sgln:0614141.00777.0", "biz_location":"urn:epc:id:sgln:0012345.11111.400",
		"biz_step":"shipping", "disposition":"in_transit"}}`)
	tags := need.Must(s.Store.Tags(t.Context(), 0, 2))
	need.Must(s.Store.Record(t.Context(), []storage.Proof{
		{HIT: hip.HIT{1}, TagID: tags[0].ID, Gateway: "gate"}, {HIT: hip.HIT{2}, TagID: tags[1].ID, Gateway: "gate"},
	}))
	return warehouse{p, s.Admin}
}

func (w warehouse) send(method, path, body string, headers ...string) site.Answer {
	response := w.Request(w.admin, method, path, strings.NewReader(body), headers...)
	defer response.Body.Close()
	text := need.Must(io.ReadAll(response.Body))
	return site.Answer{Status: response.StatusCode, Header: response.Header, Body: string(text)}
}

func (w warehouse) get(path string, headers ...string) site.Answer {
	return w.send("GET", "/epcis"+path, "", headers...)
}

func countEvents(a site.Answer) int { return strings.Count(a.Body, `"eventID"`) }

// nextPath returns the link to the next page, for get.
func nextPath(a site.Answer) string {
	path, _, _ := strings.Cut(strings.TrimPrefix(a.Header.Get("Link"), "</epcis"), ">")
	return path
}

func TestForeignValuesAndPaths(t *testing.T) {
	w := newWarehouse(t)
	for path, want := range map[string]int{
		"/events?MATCH_epc=https://example.com/asset/7":                   0,
		"/events?MATCH_epc=urn:epc:id:imovn:9176187|" + pallet:            1,
		"/events?EQ_eventID=ni:///sha-256;df7b":                           0,
		"/events?EXISTS_errorDeclaration=false&orderBy=ex:weight":         2,
		"/epcs/https:%2F%2Fexample.com%2Fasset%2F7/events":                0,
		"/eventTypes/https:%2F%2Fexample.com%2FWeighing/events":           0,
		"/bizSteps/receiving|shipping/events":                             2,
		"/bizSteps/shipping/events?EQ_bizStep=receiving":                  0,
		"/bizSteps/shipping/events?EQ_bizStep=receiving|shipping":         2,
		"/epcs/" + pallet + "/events?MATCH_anyEPC=urn:epc:id:gid:1.2.3":   0,
		"/epcs/" + pallet + "/events?MATCH_epc=urn:epc:idpat:sgtin:*.*.*": 1,
	} {
		if got := w.get(path); got.Status != 200 || countEvents(got) != want {
			t.Errorf("%s: want %d events, got %d %s", path, want, got.Status, got.Body)
		}
	}
}

func TestTheNextPageKeepsAFilterWithASemicolon(t *testing.T) {
	w := newWarehouse(t)
	next := nextPath(w.get("/events?perPage=1&EQ_bizStep=shipping|urn:x:a;b"))
	if !strings.Contains(next, "EQ_bizStep=shipping") || countEvents(w.get(next)) != 1 {
		t.Errorf("the next page is %q", next)
	}
}

func TestNamedQueriesKeepTheirContextAndHavePages(t *testing.T) {
	w := newWarehouse(t)
	const context = `"@context":{"step":"urn:epcglobal:cbv:bizstep:"}`
	for name, definition := range map[string]string{
		"inner": `"query":{` + context + `,"EQ_bizStep":["step:shipping"]}`,
		"outer": context + `,"query":{"EQ_bizStep":["step:shipping"]}`,
	} {
		body := `{"name":"` + name + `",` + definition + `}`
		expect(t, w.send("POST", "/epcis/queries", body, "Content-Type", "application/ld+json"), 201, context)
		expect(t, w.get("/queries/"+name, "Accept", "application/ld+json"), 200, context)
		expect(t, w.get("/queries/"+name+"/events"), 200, "shipping")
	}
	first := w.get("/queries?perPage=1")
	second := w.get(nextPath(first))
	expect(t, first, 200, "inner")
	expect(t, second, 200, "outer")
	if strings.Contains(first.Body, "outer") || strings.Contains(second.Body, "inner") || nextPath(second) != "" {
		t.Errorf("the pages are %v and %v", first, second)
	}
}

func TestBothContextsOfANamedQueryCount(t *testing.T) {
	w := newWarehouse(t)
	expect(t, w.send("POST", "/epcis/queries", `{"name":"q",
		"@context":{"step":"urn:epcglobal:cbv:bizstep:","state":"urn:x:"},
		"query":{"@context":["https://example.com/context",{"state":"urn:epcglobal:cbv:disp:"}],
			"EQ_bizStep":["step:shipping"],"EQ_disposition":["state:in_transit"]}}`), 201, "")
	expect(t, w.get("/queries/q/events"), 200, "shipping")
}

func TestEPCISNegotiation(t *testing.T) {
	w := newWarehouse(t)
	for _, path := range []string{"/events", "/queries", "/epcs"} {
		expect(t, w.get(path, "Accept", "application/xml"), 406, "NotAcceptableException")
		expect(t, w.get(path, "Accept", "*"), 200, "")
		expect(t, w.get(path, "Accept", "application/json;charset=utf-8;charset=UTF-8"), 200, "")
		expect(t, w.get(path, "GS1-EPCIS-Min", "10.0"), 406, "GS1-EPCIS-Min")
		expect(t, w.get(path, "GS1-EPCIS-Version", "2.0.1", "GS1-CBV-XML-Format", "ALWAYS_URN"), 200, "")
	}
	expect(t, w.send("OPTIONS", "/epcis/events", "", "Accept", "application/xml"), 204, "")
	got := w.get("/events", "Accept", "application/ld+json")
	if got.Header.Get("Content-Type") != "application/ld+json" {
		t.Errorf("got %v", got.Header)
	}
}
