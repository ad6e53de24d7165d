package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/internal/testkit/testnats"
)

func TestShardsOutliveAReplicaAShardAndNATS(t *testing.T) {
	t.Parallel()
	o := newOperator(t, testdb.Postgres(t))
	bus := testnats.New(t, "authorization {token: hush}")
	o.env = append(o.env, "PORTAL_NATS=nats://hush@"+bus.Addr())
	o.run("portal tags enroll --epc A1 --out first.csv")
	o.run("portal tags enroll --epc A2 --out second.csv")
	o.run("portal tags enroll --epc A3 --transform node-tree --out tree.csv")
	o.write("stranger.csv", "epc\nBB\n")

	fetch := func(p *portalProcess, path string) string {
		request := need.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, p.url+path, nil))
		request.Header.Set("Authorization", "Bearer "+p.token)
		response, err := http.DefaultClient.Do(request)
		need.NoError(t, err)
		defer response.Body.Close()
		return response.Status + "\n" + string(need.Must(io.ReadAll(response.Body)))
	}
	shows := func(path, text string, all ...*portalProcess) {
		t.Helper()
		for _, p := range all {
			need.Eventually(t, path+" shows "+text, func() bool { return strings.Contains(fetch(p, path), text) })
		}
	}
	solver := func(shard string) *portalProcess {
		p := o.start("portal solver --http 127.0.0.1:0 --log-format json --shard " + shard)
		url := p.await(&p.stderr, `(?s)"http":"(.*?)".*"msg":"serving"`)[0]
		return &portalProcess{process: p, url: url, token: o.token}
	}

	bus.Kill()
	p := o.serve("")
	one := solver("1/2")
	replica := solver("1/2")
	two := solver("2/2")
	expect := func(file, want string) {
		t.Helper()
		line := fmt.Sprintf("reader-gateway run --once --timeout 30s --reader sim:%s.csv --portal %s", file, p.hip)
		run := o.start(line)
		_ = run.wait()
		if got := jsonLines[verdict](t, run.stdout.String()); len(got) != 1 || got[0].Verdict != want {
			t.Fatalf("%s gives %v, want %s", file, got, want)
		}
	}
	healthy := func(solvers ...*portalProcess) {
		t.Helper()
		shows("/readyz", "200 OK", solvers...)
		shows("/metrics", "portal_nats_connected 1", p)
		expect("first", "accepted")
		expect("second", "accepted")
		expect("stranger", "rejected")
	}
	shows("/readyz", "no connection to NATS", one)
	shows("/healthz", "200 OK", one)
	shows("/metrics", "401", &portalProcess{url: one.url, token: "wrong"})
	shows("/metrics", "portal_tags 1\n", p, one, two)
	bus.Start()
	healthy(one, replica, two)

	need.NoError(t, one.Process.Kill())
	healthy(replica, two)

	need.NoError(t, two.Process.Kill())
	expect("first", "accepted")
	expect("second", "unavailable")
	two = solver("2/2")
	healthy(replica, two)

	bus.Kill()
	expect("first", "unavailable")
	expect("tree", "accepted")
	bus.Start()
	healthy(replica, two)

	o.run("portal tags revoke A1")
	expect("first", "rejected")
	for _, each := range []*portalProcess{p, replica, two} {
		need.NoError(t, each.Process.Signal(syscall.SIGTERM))
		each.expectExit(0)
		if strings.Contains(each.stderr.String(), "hush") {
			t.Errorf("%v logs the token", each.Args)
		}
	}
}

func TestASolverThatNATSDeniesIsNotReady(t *testing.T) {
	t.Parallel()
	const user = `authorization {users: [{user: solver, password: hush, permissions: {subscribe: %q}}]}`
	o := newOperator(t, testdb.SQLite(t))
	bus := testnats.New(t, fmt.Sprintf(user, "other.>"))
	o.env = append(o.env, "PORTAL_NATS=nats://solver:hush@"+bus.Addr())
	o.run("portal tags enroll --epc A1 --out first.csv")
	solver := o.start("portal solver --http 127.0.0.1:0 --log-format json --shard 1/1")
	url := solver.await(&solver.stderr, `(?s)"http":"(.*?)".*Permissions Violation`)[0]
	readyz := func(status int, text string) {
		t.Helper()
		need.Eventually(t, "/readyz says "+text, func() bool {
			request := need.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, url+"/readyz", nil))
			response, err := http.DefaultClient.Do(request)
			need.NoError(t, err)
			defer response.Body.Close()
			return response.StatusCode == status && strings.Contains(string(need.Must(io.ReadAll(response.Body))), text)
		})
	}
	readyz(http.StatusServiceUnavailable, "subscribe to scan or subscribe to stop")
	bus.Reload(fmt.Sprintf(user, "hip-portal.v1.>"))
	readyz(http.StatusOK, "ok")
}

func TestASolverWaitsForThePortalToCreateTheDatabase(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "data")
	bus := testnats.New(t, "")
	o := &operator{t: t, dir: t.TempDir(), env: append(os.Environ(), "PORTAL_DATA="+data, "PORTAL_NATS="+bus.URL())}
	solver := o.start("portal solver --shard 1/1")
	solver.await(&solver.stderr, "waiting for a portal to create the database")
	if _, err := os.Stat(data); !os.IsNotExist(err) {
		t.Errorf("the solver has created its data folder: %v", err)
	}
	o.serve("")
	solver.await(&solver.stderr, "serving")
}
