//go:build linux

package faults

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"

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
	line := fmt.Sprintf("%s serve --data data --hip %s --http %s %s", p.site.program("portal"), p.hip, p.http, p.flags)
	p.process = start(t, p.name, command(t, line))
	need.Eventually(t, p.name+" is ready", func() bool { return p.readiness() == http.StatusOK })
}

// shutDown stops the portal as an operator would.
func (p *portal) shutDown() {
	p.t.Helper()
	if status := p.stop(syscall.SIGTERM); status != 0 {
		p.t.Errorf("%s exited with %d", p.name, status)
	}
}

// gatewayLine is a reader-gateway command line for this portal alone.
func (p *portal) gatewayLine(verb, gateway, file string) string {
	return p.site.gatewayLineFor([]*portal{p}, verb, gateway, file)
}

// wantVerdict presents the one tag of a file.
func (p *portal) wantVerdict(want, gateway, file string) {
	p.t.Helper()
	cmd := command(p.t, p.gatewayLine("run --once", gateway, file))
	line, _ := cmd.Output() // the exit status only repeats the verdict
	var got verdict
	need.NoError(p.t, json.Unmarshal(line, &got))
	if got.Verdict != want {
		p.t.Errorf("%s: the tag of %s is %s, want %s", p.name, file, got.Verdict, want)
	}
}

// request returns an HTTP request that has the site's token.
func (p *portal) request(method, path, body string) *http.Request {
	url := "http://" + p.http + path
	request := need.Must(http.NewRequestWithContext(p.t.Context(), method, url, strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+p.site.token)
	request.Header.Set("Content-Type", "application/json")
	return request
}

// ask sends an HTTP request. It returns the status 0 if there is no answer.
func (p *portal) ask(method, path, body string) (status int, answer string) {
	response, err := (&http.Client{Timeout: need.Patience}).Do(p.request(method, path, body))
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

// awaitUse returns once this process has accepted some more tags.
func (p *portal) awaitUse() {
	before := p.acceptances()
	need.Eventually(p.t, p.name+" accepts tags", func() bool { return p.acceptances() >= before+20 })
}

func (p *portal) acceptances() float64 {
	return p.metric("portal_verdicts_total", `verdict="accepted"`)
}

// peakMemory is the most that the process has had resident, in MiB.
func (p *portal) peakMemory() int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	need.NoError(p.t, err)
	kib := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]
	return need.Must(strconv.Atoi(string(kib))) >> 10
}
