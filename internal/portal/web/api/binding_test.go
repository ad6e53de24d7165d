package api_test

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/hip-portal/hip-portal/internal/testkit/gs1"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// gs1Document is what these tests need of GS1's OpenAPI document.
type gs1Document struct {
	Paths      map[string]map[string]yaml.Node
	Components struct {
		Parameters map[string]gs1Parameter
		Responses  map[string]gs1Response
	}
}

type gs1Parameter struct {
	Ref               string `yaml:"$ref"`
	Name, In, Example string
	Schema            struct{ Type string }
}

type gs1Response struct {
	Ref     string `yaml:"$ref"`
	Headers map[string]yaml.Node
}

type gs1Operation struct {
	Parameters []gs1Parameter
	Responses  map[string]gs1Response
}

func readGS1Document(t *testing.T) (d gs1Document) {
	need.NoError(t, yaml.Unmarshal(need.Shared(t, "vectors/epcis/openapi.yaml"), &d))
	return d
}

func (d gs1Document) operation(t *testing.T, method, path string) (op gs1Operation) {
	node := d.Paths[path][method]
	need.NoError(t, node.Decode(&op))
	for i, p := range op.Parameters {
		if name, ok := strings.CutPrefix(p.Ref, "#/components/parameters/"); ok {
			op.Parameters[i] = d.Components.Parameters[name]
		}
	}
	for status, r := range op.Responses {
		if name, ok := strings.CutPrefix(r.Ref, "#/components/responses/"); ok {
			op.Responses[status] = d.Components.Responses[name]
		}
	}
	return op
}

func TestEveryParameterOfGS1sDocument(t *testing.T) {
	d, check := readGS1Document(t), gs1.Checker(t)
	w := newWarehouse(t)
	// The examples of these fit the warehouse's two reads. Any other parameter must select none.
	selected := map[string]int{
		"eventType": 2, "GE_eventTime": 2, "GE_recordTime": 2, "EQ_action": 2, "EQ_bizStep": 2, "EQ_disposition": 2,
		"EQ_bizLocation": 2, "WD_bizLocation": 2, "orderBy": 2, "orderDirection": 2, "maxEventCount": 2,
		"MATCH_epc": 1, "MATCH_anyEPC": 1, "eventCountLimit": 1, "perPage": 1,
	}
	values := map[string]string{
		"orderBy": "recordTime", "orderDirection": "ASC", "eventCountLimit": "1&orderBy=eventTime", "perPage": "1",
	}
	byType := map[string]string{"array": pallet, "number": "2.5", "integer": "2", "boolean": "true"}
	parameters := d.operation(t, "get", "/events").Parameters
	if len(parameters) < 55 {
		t.Fatalf("the document has only %d parameters", len(parameters))
	}
	for _, p := range parameters {
		if p.In == "header" {
			continue
		}
		want := selected[p.Name]
		value := cmp.Or(values[p.Name], url.QueryEscape(p.Example), byType[p.Schema.Type])
		if p.Name == "nextPageToken" {
			_, value, _ = strings.Cut(nextPath(w.get("/events?perPage=1")), "nextPageToken=")
			want = 1
		}
		got := w.get("/events?" + p.Name + "=" + value)
		if got.Status != 200 || countEvents(got) != want {
			t.Errorf("%s=%s: want %d events, got %d %s", p.Name, value, want, got.Status, got.Body)
		}
		check([]byte(got.Body))
		if p.Schema.Type != "array" {
			expect(t, w.get("/events?"+p.Name+"=wrong"), 400, "QueryParameterException")
		}
	}
}

func TestEveryRouteOfGS1sDocument(t *testing.T) {
	d := readGS1Document(t)
	w := newWarehouse(t)
	const subscription = `{"dest":"http://127.0.0.1:1/","stream":true}`
	expect(t, w.Call(w.admin, "POST", "/epcis/queries", `{"name":"q","query":{"EQ_action":["ADD"]}}`), 201, "")
	subscribed := w.Call(w.admin, "POST", "/epcis/queries/q/subscriptions", subscription).Header.Get("Location")
	fill := strings.NewReplacer(
		"/queries/{queryName}/subscriptions/{subscriptionID}", strings.TrimPrefix(subscribed, "/epcis"),
		"{queryName}", "q", "{eventID}", eventIDs.FindString(w.get("/events").Body), "{epc}", pallet)
	bodies := map[string]string{
		"/queries": `{"name":"r","query":{}}`, "/queries/{queryName}/subscriptions": subscription,
	}
	described := describedRoles(w.Portal)
	for path, methods := range d.Paths {
		for method := range methods {
			route := strings.ToUpper(method) + " /epcis" + pathParameters.ReplaceAllString(path, "{}")
			if method == "parameters" || strings.HasPrefix(path, "/capture") || route == "POST /epcis/events" {
				continue
			}
			if _, ok := described[strings.TrimSuffix(route, "/")]; !ok {
				t.Errorf("/openapi.json lacks %s", route)
			}
			if method == "delete" { // its answer has no headers
				continue
			}
			op := d.operation(t, method, path)
			target := "/epcis" + pathParameters.ReplaceAllString(fill.Replace(path), "urn:example:a")
			if slices.ContainsFunc(op.Parameters, func(p gs1Parameter) bool { return p.Name == "perPage" }) {
				target += "?perPage=1"
			}
			got := w.Request(w.admin, strings.ToUpper(method), target, strings.NewReader(bodies[path]))
			text := need.Must(io.ReadAll(got.Body))
			got.Body.Close()
			response, known := op.Responses[fmt.Sprint(got.StatusCode)]
			if !known || got.StatusCode >= 300 {
				t.Errorf("%s: %s %s", route, got.Status, text)
			}
			for name := range response.Headers {
				onLastPage := got.Header.Get("Link") == "" && (name == "Link" || name == "GS1-Next-Page-Token-Expires")
				if got.Header.Values(name) == nil && !onLastPage {
					t.Errorf("%s lacks the header %s", route, name)
				}
			}
		}
	}
}

func TestTheSharedRequests(t *testing.T) {
	lines := string(need.Shared(t, "inputs/exports/epcis-requests.txt"))
	w := newWarehouse(t)
	expect(t, w.Call(w.admin, "POST", "/epcis/queries", `{"name":"NAME","query":{"EQ_action":["ADD"]}}`), 201, "")
	// Each line words its result for people. These are the same results, by a part of those words.
	results := map[string]struct{ status, events int }{
		"what EQ_readPoint gives": {200, 2}, "want all events": {200, 2}, "200, no events": {200, 0},
		"first EPC's": {200, 1}, "DSGTIN+ tag's": {200, 1}, "same place": {200, 2},
		"want 406": {406, 0}, "want 201": {201, 0},
	}
	for line := range strings.Lines(lines) {
		request, result, _ := strings.Cut(line, "#")
		if request = strings.TrimSpace(request); request == "" {
			continue
		}
		request, header, _ := strings.Cut(request, " with ")
		parts := append(strings.SplitN(request, " ", 3), `{"dest":"http://127.0.0.1:1/","stream":true}`)
		name, value, _ := strings.Cut(cmp.Or(header, "Accept: */*"), ": ")
		got := w.send(parts[0], parts[1], parts[2], name, value)
		right := false
		for words, want := range results {
			if strings.Contains(result, words) {
				right = got.Status == want.status && countEvents(got) == want.events
			}
		}
		if !right {
			t.Errorf("%sgot %d %s", line, got.Status, got.Body)
		}
	}
}
