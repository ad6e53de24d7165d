//go:build linux

package faults

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// maxMemory bounds a portal's resident memory in every drill, in MiB.
const maxMemory = 384

// A portal is one that a drill starts and stops. It keeps its addresses from one process to the next.
type portal struct {
	*process
	site            *site
	name, hip, http string
	flags           string
}

func (p *portal) start() {
	t := p.site.t
	line := fmt.Sprintf("portal serve --data data --hip %s --http %s %s", p.hip, p.http, p.flags)
	p.process = start(t, p.name, command(t, line))
	need.Eventually(t, p.name+" is ready", func() bool { return p.readiness() == http.StatusOK })
}

// ask sends an HTTP request. It returns the status 0 if there is no answer.
func (p *portal) ask(method, path, body string) (status int, answer string) {
	url := "http://" + p.http + path
	request := need.Must(http.NewRequestWithContext(p.t.Context(), method, url, strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+p.site.token)
	request.Header.Set("Content-Type", "application/json")
	response, err := (&http.Client{Timeout: need.Patience}).Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(text)
}

// expect returns the body of an answer that must have this status.
func (p *portal) expect(status int, method, path, body string) string {
	p.t.Helper()
	got, answer := p.ask(method, path, body)
	if got != status {
		p.t.Fatalf("%s %s at %s: status %d, want %d\n%s", method, path, p.name, got, status, answer)
	}
	return answer
}

func (p *portal) readiness() int {
	status, _ := p.ask(http.MethodGet, "/readyz", "")
	return status
}

// metric sums the series of a name that have all of the labels.
func (p *portal) metric(name string, labels ...string) (sum float64) {
	p.t.Helper()
	pattern := regexp.MustCompile(`(?m)^` + name + `(?:\{.*` + strings.Join(labels, ".*") + `.*\})? (\S+)$`)
	series := pattern.FindAllStringSubmatch(p.expect(http.StatusOK, http.MethodGet, "/metrics", ""), -1)
	if series == nil {
		p.t.Fatalf("%s has no metric %s %v", p.name, name, labels)
	}
	for _, match := range series {
		sum += need.Must(strconv.ParseFloat(match[1], 64))
	}
	return sum
}

// awaitUse returns once gateways have come back to this process.
func (p *portal) awaitUse() {
	need.Eventually(p.t, p.name+" accepts tags", func() bool {
		return p.metric("portal_verdicts_total", `verdict="accepted"`) >= 20
	})
}

// peakMemory is the most that the process has had resident, in MiB.
func (p *portal) peakMemory() int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	need.NoError(p.t, err)
	kib := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]
	return need.Must(strconv.Atoi(string(kib))) >> 10
}
