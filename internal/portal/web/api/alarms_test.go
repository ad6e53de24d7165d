package api_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func followAlarms(t *testing.T, p *site.Portal, token, query, lastID string) events {
	response := p.Request(token, "GET", "/v1/alarms/stream"+query, nil, "Last-Event-ID", lastID)
	t.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		t.Fatalf("got %s", response.Status)
	}
	return events{t, bufio.NewReader(response.Body)}
}

// expectAlarms reads the next events, each of which is given as its id, its step and its alarm's ID.
func (e events) expectAlarms(wanted ...string) {
	e.t.Helper()
	for id := ""; len(wanted) > 0; {
		field, value, _ := strings.Cut(strings.TrimSpace(need.Must(e.lines.ReadString('\n'))), ": ")
		switch field {
		case "id":
			id = value
		case "data":
			var event view.AlarmEvent
			need.NoError(e.t, json.Unmarshal([]byte(value), &event))
			if fmt.Sprint(id, " ", event.Event, " ", event.Alarm.ID) != wanted[0] {
				e.t.Fatalf("event %s is %s, want %s", id, value, wanted[0])
			}
			wanted = wanted[1:]
		}
	}
}

func TestAlarmsAtTwoPortals(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		own := admin.DoorSettings{Label: new("Front door"), Gateways: &[]string{site.GatewayName}}
		need.Must(s.AddDoor(t.Context(), 0xA001, own))
		stranger := s.NewGateway("stranger")
		p, other := s.Start(portal.Config{}), s.Start(portal.Config{})
		live, atDoor := followAlarms(t, p, s.Reader, "", ""), followAlarms(t, p, s.Reader, "?door=front+door", "")

		forced := relay.AlarmChange{
			Run: 1 << 63, Number: 1, Kind: relay.Forced, Raised: true, Door: 0xA001,
			Age: time.Hour, Source: "in\x00\xff",
		}
		var both sync.WaitGroup
		both.Go(func() { p.ReportAlarms(s.Key, forced) })
		both.Go(func() { other.ReportAlarms(s.Key, forced) })
		both.Wait()
		const counter, warning = `portal_alarms_total{kind="forced"}`, "alarm: a door has been forced"
		logged := p.Logs.FilterMessage(warning).Len() + other.Logs.FilterMessage(warning).Len()
		if counted := p.Metric(counter) + other.Metric(counter); counted != 1 || logged != 1 {
			t.Errorf("it is counted %v times, and logged %d times", counted, logged)
		}

		shut := forced
		shut.Number, shut.Raised, shut.Age = 2, false, 0
		other.ReportAlarms(stranger, forced, shut)
		other.ReportAlarms(s.Key, relay.AlarmChange{Run: 2, Number: 1, Kind: relay.Tamper, Raised: true, Door: 0xB002})
		other.ReportAlarms(s.Key, shut, forced)
		live.expectAlarms("1 raised 1", "2 raised 2", "3 ended 2", "4 raised 4", "5 ended 1")
		followAlarms(t, other, s.Reader, "", "3").expectAlarms("4 raised 4", "5 ended 1")

		const acknowledge = "/v1/alarms/acknowledge"
		expect(t, p.Call(s.Admin, "POST", acknowledge, `{"door":"Front door"}`), 200, `{"acknowledged":1,"ended":0}`)
		atDoor.expectAlarms("1 raised 1", "5 ended 1", "6 acknowledged 1")
		halfAnHourAgo := view.Time(time.Now().Add(-30 * time.Minute))
		for query, want := range map[string]string{
			"": "4 2 1 ", "door=0000A001": "1 ", "door=0000B002": "", "gateway=stranger": "2 ", "kind=forced": "2 1 ",
			"open=true": "4 ", "unacknowledged=true": "4 2 ",
			"since=" + halfAnHourAgo: "4 ", "until=" + halfAnHourAgo: "2 1 ",
		} {
			var got string
			for _, a := range all[view.Alarm](p, "/v1/alarms?limit=2&"+query) {
				got += fmt.Sprint(a.ID, " ")
			}
			if got != want {
				t.Errorf("%s gives %q, want %q", query, got, want)
			}
		}
		for _, text := range []string{
			`"door":"0000A001","door_label":"Front door","gateway":"dock-1","source":"in` + "\ufffd\ufffd",
			`Z","claimed_door":"0000A001","gateway":"stranger"`, `"claimed_door":"0000B002"`,
			`"acknowledged_by":"token admin"`,
		} {
			expect(t, p.Call(s.Reader, "GET", "/v1/alarms", ""), 200, text)
		}
		need.Eventually(t, "the gauges show the alarms of the other portal", func() bool {
			return p.Metric(`portal_open_alarms{kind="tamper"}`) == 1 &&
				p.Metric(`portal_unacknowledged_alarms{kind="forced"}`) == 1
		})

		need.NoError(t, s.RemoveDoor(t.Context(), 0xA001))
		expect(t, p.Call(s.Reader, "GET", "/v1/alarms?door=0000A001", ""), 200, `"door":"0000A001","gateway"`)
		need.NoError(t, s.RevokeGateway(t.Context(), site.GatewayName))
		expect(t, p.Call(s.Admin, "POST", acknowledge, `{"gateway":"dock-1","end":true}`), 200, `1,"ended":1}`)
		expect(t, p.Call(s.Reader, "GET", "/v1/alarms?kind=tamper", ""), 200, `"ended_by":"token admin"`)
	})
}

func TestBadRequestsAboutAlarms(t *testing.T) {
	s, p := start(t)
	if status, _ := p.Ask(s.Key, relay.AlarmsTopic, []byte("no report")); status != hip.Rejected {
		t.Errorf("a malformed report gets %v", status)
	}
	for _, c := range []struct {
		body   string
		status int
		text   string
	}{
		{`{}`, 422, "either by their IDs"},
		{`{"ids":[1],"door":"0000A001"}`, 422, "either by their IDs"},
		{`{"ids":[` + strings.Repeat("1,", admin.MaxAlarmIDs) + `1]}`, 422, "1000"},
		{`{"ids":[7]}`, 404, "alarm 7 not found"},
		{`{"door":"Back door"}`, 400, "no door has the label"},
		{`{"gateway":"a b"}`, 422, "invalid gateway"},
	} {
		expect(t, p.Call(s.Admin, "POST", "/v1/alarms/acknowledge", c.body), c.status, c.text)
	}
	expect(t, p.Call(s.Reader, "GET", "/v1/alarms?kind=fire", ""), 422, "held_open")
	expect(t, p.Call(s.Reader, "GET", "/v1/alarms?cursor=x", ""), 400, "cursor")
	response := p.Request(s.Reader, "GET", "/v1/alarms/stream", nil, "Last-Event-ID", "99")
	response.Body.Close()
	if response.StatusCode != http.StatusBadRequest {
		t.Errorf("an unknown Last-Event-ID gives %s", response.Status)
	}
}

func TestAnAlarmIsAnsweredOnlyOnceItIsCommitted(t *testing.T) {
	s, p := start(t)
	change := relay.AlarmChange{Number: 1, Kind: relay.Forced, Raised: true}
	behind := testdb.Behind(t, s.Config)
	need.Must(behind.ExecContext(t.Context(), `ALTER TABLE alarms RENAME TO broken`))
	if status, _ := p.Ask(s.Key, relay.AlarmsTopic, relay.AlarmReport{change}.Append(nil)); status != hip.Unavailable {
		t.Errorf("a report that cannot be stored gets %v", status)
	}
	need.Must(behind.ExecContext(t.Context(), `ALTER TABLE broken RENAME TO alarms`))
	p.ReportAlarms(s.Key, change)
	if stored := all[view.Alarm](p, "/v1/alarms?"); len(stored) != 1 {
		t.Errorf("its second sending leaves %v", stored)
	}
}

func TestFaultyReadersAndSilentGatewaysAreCounted(t *testing.T) {
	t.Parallel()
	s, now := site.New(t, testdb.SQLite(t)), time.Now()
	s.NewGateway("lobby")
	s.NewGateway("unused")
	need.NoError(t, s.Store.SaveContacts(t.Context(), []storage.Contact{
		{Gateway: site.GatewayName, HeardAt: now},
		{Gateway: site.GatewayName, Reader: "1", HeardAt: now},
		{Gateway: site.GatewayName, Reader: "2", Fault: "it does not answer", HeardAt: now},
		{Gateway: "lobby", HeardAt: now.Add(-time.Hour)},
	}))
	p := s.Start(portal.Config{})
	need.Eventually(t, "the gauges show one of each", func() bool {
		return p.Metric("portal_faulty_readers") == 1 && p.Metric("portal_unheard_gateways") == 1
	})
}
