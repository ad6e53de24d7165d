package console_test

import (
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestTheUnlockButtonShowsTheOutcome(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	s.Doors(0xA001, 0xA002)
	// A trigger stands in for the gateway.
	need.Must(testdb.Behind(t, s.Config).ExecContext(t.Context(), `CREATE TRIGGER answer AFTER INSERT ON unlocks BEGIN
		UPDATE unlocks SET gateway = 'lobby', state = iif(door = 0xA001, 'confirmed', 'failed'); END`))
	c := signIn(t, s.Start(portal.Config{}), s.Admin)

	c.get("/doors/0000A001").is(200, `action="/doors/0000A001/unlock"`)
	c.post("/doors/0000A001/unlock").leadsTo("/doors/0000A001?done=unlocked")
	c.get("/doors/0000A001?done=unlocked").is(200, "has confirmed")
	c.post("/doors/0000A002/unlock").is(502, "Gateway lobby", "may be open", `action="/doors/0000A002/unlock"`)
	c.post("/doors/0000BEEF/unlock").is(404)
}
