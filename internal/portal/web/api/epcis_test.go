package api_test

import (
	"io"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/gs1"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestEPCISBinding(t *testing.T) {
	check := gs1.Checker(t)
	eventID := regexp.MustCompile(`urn:uuid:[-0-9a-f]+`)
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		s.Tags("hmac", 2)
		p := s.Start(portal.Config{})
		var last byte
		record := func() {
			last++
			proof := storage.Proof{HIT: hip.HIT{last}, TagID: int64(last%2 + 1), Gateway: "gate"}
			need.Must(s.Store.Record(t.Context(), []storage.Proof{proof}))
		}
		get := func(path string) (site.Answer, []string) {
			got := p.Call(s.Reader, "GET", path, "")
			expect(t, got, 200, "eventList")
			check([]byte(got.Body))
			return got, eventID.FindAllString(got.Body, -1)
		}
		const place = `{"read_point":"urn:x:a","biz_step":"receiving","time_zone":"America/Phoenix"}`
		site.JSON[struct{}](p, "POST", "/v1/gateways", `{"name":"gate","place":`+place+`}`)
		for range 4 {
			record()
		}
		need.NoError(t, s.Store.SetPlace(t.Context(), "gate", storage.Place{BizStep: "shipping"}))
		record()

		const arrivals = `{"name":"arrivals","query":{"EQ_bizStep":["receiving"]}}`
		expect(t, p.Call(s.Reader, "POST", "/epcis/queries", arrivals), 403, "SecurityException")
		expect(t, p.Call(s.Admin, "POST", "/epcis/queries", arrivals), 201, "arrivals")
		expect(t, p.Call(s.Admin, "POST", "/epcis/queries", arrivals), 409, "ResourceAlreadyExistsException")
		expect(t, p.Call(s.Admin, "GET", "/epcis/queries/none/events", ""), 404, "NoSuchNameException")
		expect(t, p.Call(s.Admin, "GET", "/epcis/nothing", ""), 404, "NoSuchNameException")
		const latest = `{"name":"last","query":{"orderBy":"eventTime","eventCountLimit":1}}`
		expect(t, p.Call(s.Admin, "POST", "/epcis/queries", latest), 201, "last")
		const subscription = `{"dest":"http://127.0.0.1:1/"}`
		expect(t, p.Call(s.Admin, "POST", "/epcis/queries/last/subscriptions", subscription), 400, "eventCountLimit")
		const badPlace = `{"read_point":"urn:epc:id:sgln:0614141.777.0"}`
		expect(t, p.Call(s.Admin, "PUT", "/v1/gateways/gate/place", badPlace), 422, "readPoint")
		for header, want := range map[[2]string]int{
			{"GS1-EPCIS-Version", "1.2"}:                  406,
			{"GS1-EPCIS-Version", "2.0"}:                  200,
			{"GS1-EPCIS-Min", "1.0"}:                      200,
			{"GS1-CBV-Min", "2.1.0"}:                      406,
			{"GS1-EPC-Format", "Always_GS1_Digital_Link"}: 200,
			{"GS1-EPC-Format", "Always_EPC_URN"}:          200,
			{"GS1-EPC-Format", "hex"}:                     400,
		} {
			response := p.Request(s.Reader, "GET", "/epcis/events", nil, header[:]...)
			text := string(need.Must(io.ReadAll(response.Body)))
			response.Body.Close()
			wantLinks := want == 200 && header[1] != "Always_EPC_URN"
			if response.StatusCode != want || strings.Contains(text, "id.gs1.org") != wantLinks {
				t.Errorf("%v: %s %s", header, response.Status, text)
			}
		}
		first, ids := get("/epcis/events")
		expect(t, first, 200, `"-07:00"`)
		uri := url.PathEscape(s.AllReads()[0].EPC.Forms().URI)
		for path, want := range map[string]int{
			"events/" + ids[0]:                                      1,
			"epcs/" + uri + "/events":                               3,
			"readPoints/urn:x:a/events":                             4,
			"bizSteps/shipping/events":                              1,
			"events?EQ_bizStep=urn:epcglobal:cbv:bizstep:receiving": 4,
			"events?EQ_action=ADD":                                  0,
			"events?LT_eventTime=2001-01-01T00:00:00Z":              0,
			"events?orderBy=eventTime&eventCountLimit=2":            2,
			"events?MATCH_epc=urn:epc:idpat:sgtin:*.*.*":            5,
			"events?MATCH_epc=urn:epc:idpat:sgtin:0614141.812345.*": 5,
			"events?MATCH_epc=urn:epc:idpat:sgtin:0614141.812346.*": 0,
			"events?EQ_bizStep=shipping&EQ_readPoint=urn:x:a":       0,
			"queries/arrivals/events":                               4,
		} {
			if _, got := get("/epcis/" + path); len(got) != want {
				t.Errorf("%s: %d events, want %d", path, len(got), want)
			}
		}
		expect(t, p.Call(s.Reader, "GET", "/epcis/epcs", ""), 200, "https://id.gs1.org/01/")
		expect(t, p.Call(s.Reader, "GET", "/epcis/bizSteps", ""), 200, `["receiving","shipping"]`)
		expect(t, p.Call(s.Reader, "OPTIONS", "/epcis/", ""), 204, "")
		expect(t, p.Call("", "GET", "/epcis/events", ""), 401, "SecurityException")
		expect(t, p.Call(s.Reader, "GET", "/epcis/events?EQ_readpoint=a", ""), 400, "no such parameter")
		expect(t, p.Call(s.Reader, "GET", "/epcis/events?maxEventCount=4", ""), 413, "QueryTooLarge")
		expect(t, p.Call(s.Reader, "GET", "/epcis/events/none", ""), 404, "NoSuchName")
		expect(t, p.Call(s.Reader, "POST", "/epcis/capture", ""), 501, "foreign")

		for _, direction := range []string{"ASC", "DESC"} {
			path := "/epcis/events?orderBy=eventTime&orderDirection=" + direction
			_, want := get(path)
			var paged []string
			path += "&perPage=2"
			for path != "" {
				got, ids := get(path)
				paged = append(paged, ids...)
				path, _, _ = strings.Cut(strings.TrimPrefix(got.Header.Get("Link"), "<"), ">")
				record()
			}
			if strings.Join(paged, " ") != strings.Join(want, " ") {
				t.Errorf("%s while reads arrive: got %v, want %v", direction, paged, want)
			}
		}
	})
}
