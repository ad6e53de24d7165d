// Package deploy tests the alert rules.
package deploy

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/portal/shard"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/internal/testkit/testnats"
)

// read returns a file without its comments.
func read(name string) string {
	return regexp.MustCompile(`(?m)^\s*#.*$`).ReplaceAllString(string(need.Must(os.ReadFile(name))), "")
}

// find returns the groups of each match, and fails if there is none.
func find(t *testing.T, pattern, text string) [][]string {
	t.Helper()
	matches := regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1)
	if len(matches) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return matches
}

func TestTheRulesPassTheirTests(t *testing.T) {
	promtool := need.Command(t, "promtool")
	for _, args := range [][]string{{"check", "rules", "alerts.yml"}, {"test", "rules", "alerts_test.yml"}} {
		if out, err := exec.CommandContext(t.Context(), promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, out)
		}
	}
}

func TestEveryAlertRingsInOneTestAndIsSilentInAnother(t *testing.T) {
	rings, silent := map[string]bool{}, map[string]bool{}
	cases := `alertname: (\w+),?\s+eval_time: \w+,?\s+exp_alerts:\s+(\[\]|- exp_labels)`
	for _, match := range find(t, cases, read("alerts_test.yml")) {
		if match[2] == "[]" {
			silent[match[1]] = true
		} else {
			rings[match[1]] = true
		}
	}
	for _, match := range find(t, `\balert: *["']?(\w+)`, read("alerts.yml")) {
		if name := match[1]; !rings[name] || !silent[name] {
			t.Errorf("alerts_test.yml needs a case in which %s rings, and one in which it is silent", name)
		}
	}
}

// An exposition is the lines of /metrics.
type exposition []string

// has reports whether a series has this name, and all of these texts among its labels.
func (e exposition) has(name string, labels ...string) bool {
	return slices.ContainsFunc(e, func(line string) bool {
		named := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		return named && !slices.ContainsFunc(labels, func(label string) bool { return !strings.Contains(line, label) })
	})
}

// freshMetrics returns what a portal with all its parts exports before the first
// tag, and what a solver does.
func freshMetrics(t *testing.T) (ofPortal, ofSolver exposition) {
	if runtime.GOOS != "linux" {
		t.Skip("the rules are for Linux, where the process's own metrics are known to exist")
	}
	s := site.New(t, testdb.SQLite(t))
	bus := shard.NATS{URL: testnats.New(t, "").URL()}
	client := need.Must(shard.NewClient(bus, s.Store, zap.NewNop()))
	t.Cleanup(client.Close)
	receiver := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(receiver.Close)
	repository := need.Must(epcis.NewRepository(receiver.URL, ""))
	p := s.Start(portal.Config{Shards: client, Delivery: delivery.Config{Repository: repository}})
	need.Eventually(t, "the delivery has begun", func() bool {
		ofPortal = strings.Split(p.Call(s.Reader, http.MethodGet, "/metrics", "").Body, "\n")
		return ofPortal.has("portal_delivery_failures_total")
	})

	cfg := shard.SolverConfig{Part: shard.Part{Index: 1, Count: 1}, NATS: bus, Cores: 1}
	one := need.Must(shard.NewSolver(t.Context(), cfg, s.Store, zap.NewNop()))
	t.Cleanup(one.Close)
	registry, response := prometheus.NewRegistry(), httptest.NewRecorder()
	one.Register(registry)
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil)
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(response, request)
	return ofPortal, strings.Split(response.Body.String(), "\n")
}

// selectors returns the name and the label matchers of each metric in the rules. A
// recorded series counts as the counter that it is made from.
func selectors(t *testing.T) [][]string {
	rules := regexp.MustCompile(`\w+:(\w+):increase\w+`).ReplaceAllString(read("alerts.yml"), "${1}_total")
	return find(t, `\b((?:portal|process)_\w+)(?:\{([^}]*)\})?`, rules)
}

func TestTheRulesUseMetricsThatAreExported(t *testing.T) {
	portal, solver := freshMetrics(t)
	for _, selector := range selectors(t) {
		if !portal.has(selector[1]) {
			t.Errorf("a portal does not export %s", selector[1])
		}
	}
	if !solver.has("portal_ready") || solver.has("portal_pending_exchanges") {
		t.Error("the rules can no longer tell a solver from a portal")
	}
}

// A series that appears only with its first count is a rise that Prometheus cannot see.
func TestEachSeriesThatARuleNamesExistsFromTheStart(t *testing.T) {
	portal, _ := freshMetrics(t)
	for _, selector := range selectors(t) {
		name, matchers := selector[1], selector[2]
		if matchers == "" {
			continue
		}
		for _, matcher := range find(t, `(\w+)=~?"(.*?)"`, matchers) {
			for value := range strings.SplitSeq(matcher[2], "|") {
				if label := matcher[1] + `="` + value + `"`; !portal.has(name, label) {
					t.Errorf("a new portal does not export %s{%s}", name, label)
				}
			}
		}
	}
}
