package console_test

import (
	"html"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// raiseAlarms gives the door 0000A001 the alarms 1, which has ended, and 3. Alarm 4 only claims a door.
func raiseAlarms(s *site.Site, p *site.Portal, source string) {
	const contact = "osdp:/dev/ttyUSB0/2 input 0"
	p.ReportAlarms(s.Key,
		relay.AlarmChange{Number: 1, Kind: relay.HeldOpen, Raised: true, Door: 0xA001, Source: contact, Age: time.Hour},
		relay.AlarmChange{Number: 2, Kind: relay.HeldOpen, Door: 0xA001, Source: contact, Age: 55 * time.Minute},
		relay.AlarmChange{Number: 3, Kind: relay.Forced, Raised: true, Door: 0xA001, Source: contact},
		relay.AlarmChange{Number: 4, Kind: relay.Tamper, Raised: true, Door: 0xB002, Source: source},
	)
}

func TestAlarmsShowUntilTheyHaveEndedAndAreAcknowledged(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	need.Must(s.AddDoor(t.Context(), 0xA001, admin.DoorSettings{Label: new("Front door")}))
	p := s.Start(portal.Config{})
	guard, visitor := signIn(t, p, s.Admin), signIn(t, p, s.Reader)
	guard.get("/").is(200).lacks("Alarms", `"/alarms`)
	guard.get("/doors/0000A001").is(200).lacks("Alarms", `"/alarms`)

	raiseAlarms(s, p, markup)
	visitor.get("/").is(200, "3 alarms", "Forced open", "Held open", "received", "Front door", "claims 0000B002",
		html.EscapeString(markup), "Not yet").lacks(markup, "/alarms/acknowledge")
	visitor.post("/alarms/acknowledge", "ids", "1").is(403)
	guard.get("/doors/0000A001").is(200, "Forced open", `value="3 1"`).lacks("Tampering")

	guard.post("/alarms/acknowledge", "ids", "1 2").is(404, "Alarm 2 not found")
	guard.post("/alarms/acknowledge", "ids", "one").is(422, "not an alarm")
	guard.post("/alarms/acknowledge", "ids", "3 1", "back", "/").leadsTo("/?done=acknowledged")
	guard.post("/alarms/acknowledge", "ids", "1", "back", "//a.example").leadsTo("/alarms?done=acknowledged")
	guard.get("/").is(200, "2 alarms", "Forced open", "token admin").lacks("Held open")
	guard.get("/alarms").is(200, "Held open", "Tampering")
	guard.get("/alarms?show=open&door=0000A001").is(200, "Forced open").lacks("Held open", "Tampering")
	back := guard.get("/alarms?show=unacknowledged").is(200).lacks("Forced open").find(`name="back" value="(.+?)"`)
	back = html.UnescapeString(back)
	guard.post("/alarms/acknowledge", "ids", "4", "back", back).leadsTo(back + "&done=acknowledged")
	guard.get(back).is(200, "No such alarm")
}
