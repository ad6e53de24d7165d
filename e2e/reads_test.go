package e2e

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestTheCommandLineShowsTheReadsThatTheAPIShows(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		o := newOperator(t, cfg)
		o.run("portal tags enroll --epc urn:epc:tag:sgtin-96:3.0614141.812345.1 --count 3 --out all.csv")
		p := o.serve("")
		follower := o.start("portal reads follow --after 0 --reader sim:all.csv")
		o.readAll(p)

		reads := get[struct{ Items []view.Read }](p, "/v1/reads").Items
		if len(reads) != 3 {
			t.Fatalf("the API has %v", reads)
		}
		for command, want := range map[string][]view.Read{
			"reads list":                               reads,
			"reads list --limit 2":                     reads[:2],
			"reads list --since 1h --gateway dock":     reads,
			"reads list --until 1h":                    nil,
			"reads list --reader other":                nil,
			"reads list --door 0000A001":               nil,
			"reads list --epc " + reads[1].EPC.URI:     reads[1:2],
			"resolve " + strings.ToUpper(reads[2].HIT): reads[2:],
		} {
			if got := jsonLines[view.Read](t, o.run("portal "+command+" --format json")); !slices.Equal(got, want) {
				t.Errorf("%s gives %v, want %v", command, got, want)
			}
		}
		o.start("portal resolve ::1").expectExit(1)

		follower.await(&follower.stdout, `(?s)"id":1,.*"id":2,.*"id":3,.*\n`)
		need.NoError(t, follower.Process.Signal(os.Interrupt))
		followed := jsonLines[view.Read](t, follower.expectExit(0))
		slices.Reverse(followed)
		if !slices.Equal(followed, reads) {
			t.Errorf("following gives %v, want %v", followed, reads)
		}
	})
}

func TestAWebhookIsSetUpOnTheCommandLine(t *testing.T) {
	t.Parallel()
	var received output
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		document, _ := io.ReadAll(r.Body)
		mac := hmac.New(sha256.New, []byte("hook-secret"))
		mac.Write(document)
		if r.Header.Get("GS1-Signature") == hex.EncodeToString(mac.Sum(nil)) {
			_, _ = received.Write(document)
		}
	}))
	t.Cleanup(hook.Close)

	o := newOperator(t, testdb.SQLite(t))
	o.run("portal tags enroll --epc urn:epc:tag:sgtin-96:3.0614141.812345.1 --count 3 --out all.csv")
	o.run("portal gateways set dock --biz-step receiving")
	o.run(`portal queries add arrivals {"EQ_bizStep":["receiving"]}`)
	o.write("hook.token", "\ufeffhook-secret\r\n")
	o.run("portal queries subscribe arrivals " + hook.URL + " --signature-token-file hook.token")
	o.readAll(o.serve(""))
	need.Eventually(t, "the signed events have arrived", func() bool {
		return strings.Count(received.String(), "ObjectEvent") == 3
	})

	for query, want := range map[string]int{
		"--query arrivals":                    3,
		"eventCountLimit=2 orderBy=eventTime": 2,
		"EQ_bizStep=shipping":                 0,
	} {
		if got := jsonLines[epcis.Event](t, o.run("portal events --format json "+query)); len(got) != want {
			t.Errorf("%s gives %v", query, got)
		}
	}
}
