package console_test

import (
	"fmt"
	"html"
	"net/http"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

const markup = `<img src=x onerror=alert(1)>`

func TestATagFromSearchToRevocation(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		tags := s.Tags("hmac", 60)
		p := s.Start(portal.Config{})
		c := signIn(t, p, s.Admin)
		gateway := s.Gateway(p.HIPAddr())
		tag := tags[0]
		hit := s.Expect(hip.Accepted, gateway, tag)
		forms, path := tag.EPC.Forms(), "/tags/"+tag.EPC.String()

		for _, text := range []string{forms.Hex, forms.URI, forms.TagURI, forms.DigitalLink, " " + hit.String()} {
			c.search(text).is(200, path, "found by").lacks(tags[1].EPC.String())
		}
		next := c.search("PALL").is(200, tags[59].EPC.String()).lacks(path).find(`rel="next" href="(.+?)"`)
		c.get(html.UnescapeString(next)).is(200, path, "First page").lacks("Next page")
		c.search(hip.NewHIT().String()).is(200, "No tag matches")
		for _, text := range []string{"a\x00", "\xff", strings.Repeat("a", 513)} {
			c.search(text).is(422)
		}
		c.get("/tags/AABB").is(404)
		c.get("/gateways?from=%00").is(200, site.GatewayName)
		c.get(path+"?from=junk").is(200, hit.String(), "reader 1")

		c.post(path + "/revoke").leadsTo(path + "?done=tag-revoked")
		s.Expect(hip.Rejected, gateway, tag)
		c.get("/refusals").is(200, "Revoked tag", path)
		c.get(path).is(200, "Revoked tag")
		c.get("/?span=24h").is(200, `id="accepted">1<`, `id="rejected">1<`, path)
		if change := need.Must(s.Store.Changes(t.Context(), 0, 1))[0]; change.Actor != "token admin" {
			t.Errorf("the audit trail says %+v", change)
		}
	})
}

func TestUpload(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	c := signIn(t, p, s.Admin)
	const secret = "000102030405060708090A0B0C0D0E0F"
	const list = "epc,label,secret\n3074257BF7194E4000001A85,crate," + secret + "\nnonsense,,\n"
	c.upload("", list).is(200, "Nothing is stored", `"Line">3<`, "crate", "store=good").lacks(secret)
	c.upload("all", list).is(200, "Nothing is stored")
	c.get("/tags").is(200, "No tags yet")
	c.upload("good", list).is(200, "The list is imported")
	c.get("/tags").is(200, "crate")
	c.upload("", "").is(422, `role="alert"`)
	const unnamed = "Code,<b>\nAABBCCDD,1\n"
	c.upload("", unnamed).is(422, "choose the EPC column")
	c.uploadColumn("", "code", unnamed).is(200, "Every row is good", "Ignored columns: <code>&lt;b&gt;</code>")
}

func TestDoors(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	s.Doors(0xA001)
	badge, pallet := s.Tags("openbouncer", 1, 0xA001)[0].EPC, s.Tags("ntag424", 1)[0].EPC
	c := signIn(t, p, s.Admin)
	c.post("/doors", "id", "0000a002").leadsTo("/doors/0000A002?done=door-added")
	c.post("/doors", "id", "0000A002", "label", "kept").is(409, "already exists", `value="kept"`)
	c.post("/doors/0000A002/grant", "epc", pallet.String()).is(422, "answers no fresh challenge")
	key := c.post("/doors/0000A002/grant", "epc", badge.Forms().URI).is(200).find(`id="key">(\w+)<`)
	c.get("/doors/0000A002").is(200, "May enter").lacks(key)
	c.post("/doors/0000A002/withdraw", "epc", badge.String()).is(303)
	c.get("/doors/0000A002").is(200, "Withdrawn")
	c.post("/doors/0000A002/grant", "epc", badge.String()).leadsTo("/doors/0000A002?done=granted")
	c.post("/doors/0000A003/grant", "epc", badge.String()).is(404)
}

func TestADoorShowsItsRulesAndEveryPortalItsRefusals(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	tag := furnish(t, s, p, "Alice")
	c := signIn(t, s.Start(portal.Config{}), s.Reader)
	c.get("/doors/0000A001").is(200, "cleaners", "Always", "Access withdrawn")
	c.get("/refusals").is(200, "Access withdrawn", "Revoked tag", "Alice").lacks("By cause")
	c.get(tag).is(200, "Access withdrawn", "Granted", "Alice").lacks("Revoked tag")
}

func TestGateways(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	c := signIn(t, p, s.Admin)
	flags := fmt.Sprintf("--portal %s --key-file dock-2.key", p.HIPAddr())
	key := c.post("/gateways", "name", "dock-2").is(200, flags).find(`id="key">(.+?)<`)
	c.get("/gateways").is(200, "dock-2", "Never heard").lacks(key)
	c.post("/gateways", "name", "dock-2").is(409, "already exists")
	c.post("/gateways/dock-2/rotate").is(200, `id="key"`).lacks(key)
	c.post("/gateways/dock-3/rotate").is(404).lacks(`id="key"`)
	c.post("/gateways/dock-2/revoke").is(303)
	c.get("/gateways").is(200, "Revoked")
}

func TestLabelsAndReaderNamesStayText(t *testing.T) {
	t.Parallel()
	s, p := start(t)
	path := furnish(t, s, p, markup)
	c := signIn(t, p, s.Admin)
	for _, a := range []answer{
		c.get("/"), c.get("/tags"), c.search(markup), c.search(markup + "?"), c.get(path), c.get(path + "/revoke"),
		c.get("/gateways"), c.get("/doors"), c.get("/doors/0000A001"), c.get("/refusals"),
		c.upload("", "epc,label\nAABBCCDD,"+markup),
	} {
		a.is(http.StatusOK, html.EscapeString(markup)).lacks(markup)
	}
}
