package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/gs1"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestEventsReachARepositoryThatRefusesOneAtFirst(t *testing.T) {
	t.Parallel()
	var (
		check   = gs1.Checker(t)
		stored  output
		lenient atomic.Bool
	)
	repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		document, _ := io.ReadAll(r.Body)
		switch {
		case r.Header.Get("Authorization") != "Bearer capture-secret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.Method == http.MethodGet:
			fmt.Fprint(w, `{"running": false, "success": true}`)
		case !lenient.Load() && strings.Contains(string(document), "812345.2"):
			http.Error(w, `{"type": "epcisException:ValidationException"}`, http.StatusBadRequest)
		default:
			check(document)
			_, _ = stored.Write(document)
			w.Header().Set("Location", "/capture/1")
			w.WriteHeader(http.StatusAccepted)
		}
	}))
	t.Cleanup(repository.Close)

	o := newOperator(t, testdb.SQLite(t))
	o.run("portal tags enroll --epc urn:epc:tag:sgtin-96:3.0614141.812345.1 --count 3 --out all.csv")
	o.start("portal gateways set dock --time-zone Mars/Olympus").expectExit(2)
	o.run("portal gateways set dock --read-point urn:epc:id:sgln:0614141.00777.0 --time-zone America/Phoenix")
	o.run("portal gateways set dock --biz-step receiving")
	o.write("auth", "Bearer capture-secret\n")
	p := o.serve("--retain-reads 1h --epcis-capture-auth-file auth --epcis-capture-url " + repository.URL + "/capture")
	o.readAll(p)
	arrived := func(n int) func() bool {
		return func() bool { return strings.Count(stored.String(), "ObjectEvent") == n }
	}
	need.Eventually(t, "two events have arrived", arrived(2))
	need.Eventually(t, "the third is shown", func() bool {
		return strings.Contains(o.run("portal deliveries refused"), "400")
	})
	lenient.Store(true)
	o.run("portal deliveries retry all")
	need.Eventually(t, "the third has arrived", arrived(3))
	for _, want := range []string{`"-07:00"`, `"receiving"`, "sgln:0614141.00777.0"} {
		if strings.Count(stored.String(), want) != 3 {
			t.Errorf("not every event has %s: %s", want, &stored)
		}
	}
	if strings.Contains(p.stderr.String()+o.run("portal deliveries list"), "capture-secret") {
		t.Error("the credential is shown")
	}
}
