package api_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
)

var pathParameters = regexp.MustCompile(`{\w+}`)

// describedRoles returns the role of each route in /openapi.json, by a key such as "GET /v1/tags/{}".
func describedRoles(p *site.Portal) map[string]string {
	document := site.JSON[struct {
		Paths map[string]map[string]struct{ Security []struct{ Token []string } }
	}](p, "GET", "/openapi.json", "")
	roles := map[string]string{}
	for path, methods := range document.Paths {
		for method, op := range methods {
			route := strings.ToUpper(method) + " " + pathParameters.ReplaceAllString(path, "{}")
			roles[route] = ""
			for _, s := range op.Security {
				roles[route] = s.Token[0]
			}
		}
	}
	return roles
}

// tabledRoles returns the same from the table in docs/api.md. In a row, a method without a path
// has the next path, and a path without a method has the method before it, or else all.
func tabledRoles(t *testing.T) map[string]string {
	page := string(need.Must(os.ReadFile(filepath.Join(need.Root(), "docs", "api.md"))))
	rows := regexp.MustCompile("(?m)^\\| (`[^|]+) \\| ?(read|admin|) \\|").FindAllStringSubmatch(page, -1)
	items := regexp.MustCompile("`([A-Z]*) ?([^`?]*)[^`]*`")
	roles := map[string]string{}
	for _, row := range rows {
		var waiting []string
		method := "ANY"
		for _, item := range items.FindAllStringSubmatch(row[1], -1) {
			if item[1] != "" {
				method = item[1]
			}
			waiting = append(waiting, method)
			if path := pathParameters.ReplaceAllString(item[2], "{}"); path != "" {
				for _, m := range waiting {
					roles[m+" "+path] = row[2]
				}
				waiting = nil
			}
		}
	}
	if len(roles) == 0 {
		t.Fatal("docs/api.md has no table of routes")
	}
	return roles
}

func TestTheManualHasTheRoleOfEveryRoute(t *testing.T) {
	_, p := start(t)
	described, tabled := describedRoles(p), tabledRoles(t)
	for route, want := range described {
		// A row that names the route wins over those that end in an ellipsis, and then the longest.
		_, path, _ := strings.Cut(route, " ")
		got, found := tabled[route]
		for n := len(path); n > 0 && !found; n-- {
			if got, found = tabled[strings.TrimSuffix(route, path[n:])+"…"]; !found {
				got, found = tabled["ANY "+path[:n]+"…"]
			}
		}
		if !found || got != want {
			t.Errorf("%s needs the role %q, and the table has %q (a row: %t)", route, want, got, found)
		}
	}
	for route := range tabled {
		_, served := described[route]
		if !served && !strings.HasSuffix(route, "…") && !slices.Contains([]string{"GET /tap", "ANY /"}, route) {
			t.Errorf("the table has %s, which is not served", route)
		}
	}
}

// The test follows the links from /epcis, so that it also finds a path that is not described.
func TestNoEPCISRouteIsLeftUndescribed(t *testing.T) {
	s, p := start(t)
	described := describedRoles(p)
	var paths []string
	for _, name := range site.JSON[struct{ Member []string }](p, "GET", "/epcis", "").Member {
		paths = append(paths, "/epcis/"+name, "/epcis/"+name+"/{}", "/epcis/"+name+"/{}/events")
	}
	for route := range described {
		if path, ok := strings.CutPrefix(route, "OPTIONS "); ok && !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	for _, path := range paths {
		for _, method := range []string{"GET", "POST", "PUT", "DELETE", "OPTIONS"} {
			got := p.Call(s.Reader, method, strings.ReplaceAll(path, "{}", "AB"), "")
			served := !strings.Contains(got.Body, "no resource has this method and path")
			if _, ok := described[method+" "+path]; ok != served {
				t.Errorf("%s %s: described %t, served %t", method, path, ok, served)
			}
		}
	}
}
