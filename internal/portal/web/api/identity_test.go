package api_test

import (
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	datedTag  = "FB04359F795211411234534332A0"
	datedItem = "https://id.gs1.org/01/79521141123453/21/32a"
	dockURN   = "urn:epc:id:sgln:0614141.00777.0"
	dockLink  = "https://id.gs1.org/414/0614141007776"
)

// readAtDock returns a portal that has had one read of a DSGTIN+, at a place that is set as a URN.
func readAtDock(t *testing.T, cfg storage.Config) (*site.Site, *site.Portal) {
	s := site.New(t, cfg)
	var rows sim.Rows
	need.NoError(t, s.Enroll(t.Context(), admin.Enrolment{First: need.Must(admin.ParseEPC(datedTag)), Count: 1}, &rows))
	need.Must(s.ChangePlace(t.Context(), site.GatewayName, nil, admin.PlaceChange{ReadPoint: new(dockURN)}))
	p := s.Start(portal.Config{})
	s.RunGateway(s.Gateway(p.HIPAddr())).Put(site.Build(rows...)[0], "r")
	need.Eventually(t, "the tag is present", func() bool {
		return strings.Contains(p.Call(s.Reader, "GET", "/v1/presence", "").Body, datedTag)
	})
	return s, p
}

func TestEveryPlaceTakesEverySpellingOfAnEPC(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s, p := readAtDock(t, cfg)
		inEvent := `"epcList":["` + datedItem + `"]`
		for _, spelling := range []string{
			"FB-04-35-9F-79-52-11-41-12-34-53-43-32-A0", "fb04:359f:7952:1141:1234:5343:32a0",
			"0xFB04 0x359F 0x7952 0x1141 0x1234 0x5343 0x32A0", "'" + datedTag,
			datedItem, datedItem + "?17=200101", "urn:epc:id:sgtin:9521141.712345.32a",
			"(01)79521141123453(21)32a", "(01) 7 9521141 12345 3 (10) A (21) 32a", "]d2017952114112345310A\x1d2132a",
		} {
			inPath, inQuery := url.PathEscape(spelling), url.QueryEscape(spelling)
			for path, want := range map[string]string{
				"/v1/tags/" + inPath: datedTag, "/v1/reads?epc=" + inQuery: datedTag,
				"/v1/presence?epc=" + inQuery: datedTag, "/v1/refusals?epc=" + inQuery: "",
				"/epcis/events?MATCH_epc=" + inQuery: inEvent, "/epcis/epcs/" + inPath + "/events": inEvent,
			} {
				expect(t, p.Call(s.Reader, "GET", path, ""), 200, want)
			}
			if found := need.Must(s.SearchTags(t.Context(), spelling, admin.Paging{})); len(found.Items) != 1 {
				t.Errorf("a search for %q finds %v", spelling, found.Items)
			}
			staff := strings.NewReader("name,badges\nNight shift," + spelling + "\n")
			if report := need.Must(s.ImportPeople(t.Context(), staff, admin.StaffOptions{})); !report.Stored {
				t.Errorf("a staff list with %q gives %+v", spelling, report)
			}
			expect(t, p.Call(s.Admin, "DELETE", "/v1/people/Night%20shift/badges/"+inPath, ""), 204, "")
			list := strings.NewReader("epc,secret\n" + spelling + ",A02696C15B4E6EF459225BFEAD7E57AC\n")
			report := need.Must(s.Import(t.Context(), list, admin.ImportOptions{}))
			if !strings.Contains(fmt.Sprint(report.Problems), "already enrolled") {
				t.Errorf("a tag list with %q gives %+v", spelling, report)
			}
		}
		for pattern, want := range map[string]string{
			"*.*.*": inEvent, "9521141.*.*": inEvent, "95211411.72345.*": inEvent, "9521141.712345.32a": inEvent,
			"9521141.612345.*": `"eventList":[]`,
		} {
			expect(t, p.Call(s.Reader, "GET", "/epcis/events?MATCH_epc=urn:epc:idpat:sgtin:"+pattern, ""), 200, want)
		}
		expect(t, p.Call(s.Reader, "GET", "/epcis/epcs", ""), 200, `["`+datedItem+`"]`)
	})
}

func TestAnSGLNIsOnePlaceInAllItsForms(t *testing.T) {
	s, p := readAtDock(t, testdb.SQLite(t))
	for _, form := range []string{
		dockURN, dockLink, "https://example.com/414/0614141007776/254/0", "(414)0614141007776",
	} {
		for path, want := range map[string]string{
			"/epcis/events?EQ_readPoint=" + url.QueryEscape(form):   datedItem,
			"/epcis/readPoints/" + url.PathEscape(form) + "/events": datedItem,
			"/v1/presence?place=" + url.QueryEscape(form):           datedTag,
		} {
			expect(t, p.Call(s.Reader, "GET", path, ""), 200, want)
		}
	}
	expect(t, p.Call(s.Reader, "GET", "/epcis/events?EQ_readPoint="+dockLink+"/254/1", ""), 200, `"eventList":[]`)

	const place = "/v1/gateways/" + site.GatewayName + "/place"
	expect(t, p.Call(s.Admin, "PUT", place, `{"read_point":"(414)0614141007775"}`), 422, "check digit")
	expect(t, p.Call(s.Admin, "PUT", place, `{"read_point":"(414) 0614141 00777 6"}`), 204, "")
	expect(t, p.Call(s.Reader, "GET", place, ""), 200, dockLink)
	expect(t, p.Call(s.Reader, "GET", "/epcis/readPoints", ""), 200, `["`+dockURN+`"]`)

	for format, want := range map[string]string{"Always_GS1_Digital_Link": dockLink, "Always_EPC_URN": dockURN} {
		for _, path := range []string{"/epcis/events", "/epcis/readPoints"} {
			response := p.Request(s.Reader, "GET", path, nil, "GS1-EPC-Format", format)
			if body := need.Must(io.ReadAll(response.Body)); !strings.Contains(string(body), `"`+want+`"`) {
				t.Errorf("%s in %s gives %s", path, format, body)
			}
			response.Body.Close()
		}
	}
}
