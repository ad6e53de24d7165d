package delivery_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/deliveries/timetable"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestWhenARunIsDue(t *testing.T) {
	for name, c := range map[string]struct{ lastRun, wait time.Duration }{
		"just after a run":            {0, time.Hour},
		"after an outage":             {-50 * time.Hour, 0},
		"after a portal that is fast": {time.Hour, 2 * time.Hour},
		"after a wrong clock":         {9000 * time.Hour, time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			var d deliveries.Delivery
			start := time.Now() // midnight
			d.Schedule, d.Run.At = need.Must(timetable.Parse("minute=0")), start.Add(c.lastRun)
			if wait := need.Must(delivery.AwaitRun(t.Context(), d)).Sub(start); wait != c.wait {
				t.Errorf("%s: waited %v, want %v", name, wait, c.wait)
			}
		})
	}
}

// Each step is made by a new holder of the lease. The webhook takes two events at most, and
// fails after the first document of a step.
func TestRunsGoOnWhereTheyStopped(t *testing.T) {
	cases := []struct{ query, want string }{
		{`{}`, "[1 2] [3] [4 5] [6] []"},
		{`{"orderBy":"eventTime"}`, "[5 4] [3] [2 1] [6] []"},
		{`{"orderBy":"eventTime","eventCountLimit":3}`, "[5] [4 3] [6] [] []"},
		{`{"orderBy":"eventTime","orderDirection":"ASC","eventCountLimit":3}`, "[1] [2 3] [6] [] []"},
		{`{"maxEventCount":4}`, "too large [6] [] [] []"},
	}
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), site.New(t, cfg)
		s.Tags("hmac", 7)
		service := need.Must(delivery.New(ctx, delivery.Config{}, s.Store, nil, prometheus.NewRegistry(), zap.NewNop()))
		var ids []string
		for i, c := range cases {
			sub := deliveries.Subscription{Query: fmt.Sprint("q", i), Destination: "http://127.0.0.1:1"}
			sub.Schedule, sub.ReportIfEmpty = need.Must(timetable.Parse("minute=0")), true
			need.NoError(t, s.AddNamedQuery(ctx, sub.Query, []byte(c.query)))
			ids = append(ids, need.Must(s.Subscribe(ctx, sub)).ID)
		}
		record(t, s, 1, 2, 3, 4, 5)
		if d := need.Must(s.Deliveries(ctx))[0]; d.Backlog != 0 || d.Waiting != 5 {
			t.Errorf("before a run, the backlog is %d and %d wait", d.Backlog, d.Waiting)
		}
		const releasedTake = `UPDATE deliveries SET term = term + 1, beat = 1`
		_, err := testdb.Behind(t, cfg).ExecContext(ctx, releasedTake)
		if !strings.Contains(fmt.Sprint(err), "needs_a_newer_portal") {
			t.Errorf("a released portal that takes the lease gets %v", err)
		}

		got, down := make([][]string, len(cases)), errors.New("down")
		for step := range 5 {
			for i, id := range ids {
				d := need.Must(stored(s).TakeLease(ctx, need.Must(stored(s).Lease(ctx, id))))
				err := service.RunOnce(ctx, d, time.Now(), func(document []byte) error {
					switch reads := readsOf(document); {
					case len(got[i]) > step:
						return down
					case len(reads) > 2:
						return &epcis.RefusedError{TooLarge: true}
					case strings.Contains(string(document), "QueryTooLargeException"):
						got[i] = append(got[i], "too large")
						if !strings.Contains(string(document), `"queryName":"q4","subscriptionID":"`+id) {
							t.Errorf("%s does not name its subscription", document)
						}
					default:
						got[i] = append(got[i], fmt.Sprint(reads))
					}
					return nil
				})
				if !errors.Is(err, down) {
					need.NoError(t, err)
				}
			}
			if step == 0 {
				record(t, s, 6)
			}
		}
		for i, c := range cases {
			if documents := strings.Join(got[i], " "); documents != c.want {
				t.Errorf("%s: got %s, want %s", c.query, documents, c.want)
			}
		}
	})
}

// Retention runs before each document, and would take every read that it may.
func TestALongRunLosesNothingToRetention(t *testing.T) {
	const reads = 205
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), site.New(t, cfg)
		s.Tags("hmac", reads+1)
		service := need.Must(delivery.New(ctx, delivery.Config{}, s.Store, nil, prometheus.NewRegistry(), zap.NewNop()))
		prune := func() int64 { return need.Must(s.Store.PruneReads(ctx, time.Now().Add(time.Hour))) }
		for i, c := range []struct{ query, want string }{
			{`{}`, "1-100 101-200 201-205"},
			{`{"orderBy":"eventTime"}`, "205-106 105-6 5-1"},
			{`{"orderBy":"eventTime","eventCountLimit":101}`, "205-106 105-105"},
			{`{"orderBy":"eventTime","orderDirection":"ASC","eventCountLimit":101}`, "1-100 101-101"},
		} {
			sub := deliveries.Subscription{Query: fmt.Sprint("q", i), Destination: "http://127.0.0.1:1"}
			sub.Schedule = need.Must(timetable.Parse("minute=0"))
			need.NoError(t, s.AddNamedQuery(ctx, sub.Query, []byte(c.query)))
			d := need.Must(stored(s).TakeLease(ctx, need.Must(s.Subscribe(ctx, sub)).Lease))
			proofs := make([]storage.Proof, reads)
			for n := range proofs {
				hit := [16]byte{byte(n), byte(i), 1}
				proofs[n] = storage.Proof{HIT: hit, TagID: int64(n) + 2, Gateway: site.GatewayName}
			}
			need.Must(s.Store.Record(ctx, proofs))
			if pruned := prune(); pruned != 0 {
				t.Errorf("%s: %d reads went before the run", c.query, pruned)
			}
			var got []string
			need.NoError(t, service.RunOnce(ctx, d, time.Now(), func(document []byte) error {
				prune()
				sent := readsOf(document)
				got = append(got, sent[0]+"-"+sent[len(sent)-1])
				return nil
			}))
			prune()
			if documents, left := strings.Join(got, " "), len(s.AllReads()); documents != c.want || left != 0 {
				t.Errorf("%s: got %s, want %s, and %d reads are kept", c.query, documents, c.want, left)
			}
			need.NoError(t, stored(s).Delete(ctx, d.ID))
		}
	})
}

func TestARunWaitsForACommitThatIsOvertaken(t *testing.T) {
	t.Parallel()
	ctx, cfg, in := t.Context(), testdb.Postgres(t), newInbox(t)
	s, behind := site.New(t, cfg), testdb.Behind(t, cfg)
	s.Tags("hmac", 3)
	service := need.Must(delivery.New(ctx, delivery.Config{}, s.Store, nil, prometheus.NewRegistry(), zap.NewNop()))
	sub := deliveries.Subscription{Query: "all", Destination: "http://127.0.0.1:1"}
	sub.Schedule = need.Must(timetable.Parse("minute=0"))
	need.NoError(t, s.AddNamedQuery(ctx, sub.Query, []byte(`{}`)))
	d := need.Must(stored(s).TakeLease(ctx, need.Must(s.Subscribe(ctx, sub)).Lease))
	post := func(document []byte) error { in.take(document); return nil }

	// The commit of the first read waits for as long as the gate is locked.
	testdb.Exec(t, cfg.URL, `CREATE TABLE gate ();
		CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN LOCK gate; RETURN NULL; END';
		CREATE CONSTRAINT TRIGGER pass AFTER INSERT ON reads INITIALLY DEFERRED
			FOR EACH ROW WHEN (NEW.tag_id = 2) EXECUTE FUNCTION pass()`)
	gate, otherPortal := need.Must(behind.BeginTx(ctx, nil)), testdb.Open(t, cfg)
	need.Must(gate.ExecContext(ctx, `LOCK gate`))
	committed := make(chan error, 1)
	go func() {
		_, err := otherPortal.Record(ctx, []storage.Proof{{HIT: [16]byte{1}, TagID: 2, Gateway: site.GatewayName}})
		committed <- err
	}()
	need.Eventually(t, "the commit waits", func() (waits bool) {
		const query = `SELECT COUNT(*) > 0 FROM pg_locks WHERE relation = 'gate'::regclass AND NOT granted`
		need.NoError(t, gate.QueryRowContext(ctx, query).Scan(&waits))
		return waits
	})
	record(t, s, 2)

	impatient, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
	defer cancel()
	if service.RunOnce(impatient, d, time.Now(), post) == nil {
		t.Error("the run has not waited")
	}
	need.NoError(t, gate.Rollback())
	need.NoError(t, <-committed)
	need.NoError(t, service.RunOnce(ctx, d, time.Now(), post))
	in.await(t, "1 2")
}

func TestAScheduleWithDigitalLinksAtTwoPortals(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s, in := site.New(t, cfg), newInbox(t)
		s.Tags("hmac", 4)
		server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			document, _ := io.ReadAll(r.Body)
			if !strings.Contains(string(document), `["https://id.gs1.org/01/`) {
				t.Errorf("no Digital Link in %s", document)
			}
			in.take(document)
		}))
		t.Cleanup(server.Close)
		a, b := s.Start(portal.Config{}), s.Start(portal.Config{})
		site.JSON[any](a, "POST", "/epcis/queries", `{"name": "all", "query": {}}`)
		const path = "/epcis/queries/all/subscriptions"
		dest := `{"dest": "` + server.URL + `", `
		for _, controls := range []string{
			`"stream": true, "schedule": {}`, `"stream": false`, `"reportIfEmpty": true`, `"schedule": "daily"`,
			`"schedule": {"hour": [1]}`, `"schedule": {"month": 2, "dayOfMonth": "30"}`,
		} {
			answer := a.Call(s.Admin, "POST", path, dest+controls+"}")
			if !strings.Contains(answer.Body, "SubscriptionControlsException") {
				t.Errorf("%s gets %v", controls, answer)
			}
		}
		if !strings.Contains(a.Call(s.Admin, "GET", "/openapi.json", "").Body, `"dayOfWeek":{`) {
			t.Error("the schedule's fields are not described")
		}
		refusal := a.Request(s.Admin, "POST", path, strings.NewReader(dest+`"stream": true}`),
			"Content-Type", "application/json", "GS1-EPC-Format", "hex")
		refusal.Body.Close()
		if refusal.StatusCode != http.StatusBadRequest {
			t.Errorf("an unknown format gets %s", refusal.Status)
		}
		a.Request(s.Admin, "POST", path, strings.NewReader(dest+`"schedule": {"second": "[0-59]"}}`),
			"Content-Type", "application/json", "GS1-EPC-Format", deliveries.DigitalLinks).Body.Close()
		const shown = `"schedule":{"second":"[0-59]"},"reportIfEmpty":false,"epcFormat":"Always_GS1_Digital_Link"`
		if list := b.Call(s.Admin, "GET", path, "").Body; !strings.Contains(list, shown) {
			t.Fatalf("the subscriptions are %s", list)
		}
		record(t, s, 1, 2, 3)
		in.await(t, "1 2 3")
	})
}
