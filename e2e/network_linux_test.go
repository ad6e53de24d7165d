package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestLinkLocalAddresses(t *testing.T) {
	t.Parallel()
	// Both ends of the link are in the test's own namespace.
	if !need.Namespace(t, "ip link add near type veth peer name far", "ip link set near up", "ip link set far up",
		"ip addr add fe80::1/64 dev near nodad", "ip addr add fe80::2/64 dev far nodad") {
		return
	}
	o := newOperator(t, testdb.SQLite(t))
	o.run("portal tags enroll --epc A0 --out tag.csv")
	for listen, dial := range map[string]string{
		"[fe80::2%far]:10500": "fe80::2%near",
		"[fe80::2%far]:10501": "[fe80::2%near]:10501",
		":10502":              "[fe80::2%near]:10502",
	} {
		p := o.start("portal serve --log-format json --http [fe80::2%far]:0 --hip " + listen)
		address := p.await(&p.stderr, `(?s)"http":"(.*?)".*"msg":"ready"`)[0]
		if _, err := url.Parse(address); err != nil || !strings.Contains(address, "far") {
			t.Errorf("the portal's URL is %s: %v", address, err)
		}
		o.run("reader-gateway run --once --reader sim:tag.csv --portal " + dial)
	}
}

func TestAnIdleGatewaySaysWhenItLosesAndFindsAPortal(t *testing.T) {
	t.Parallel()
	o := newOperator(t, testdb.SQLite(t))
	p := o.serve("")
	gateway := o.start(fmt.Sprint("reader-gateway run --reader serial:unplugged --portal ", p.hip))
	gateway.await(&gateway.stderr, "the portal answers.*"+p.hip.String())
	need.NoError(t, p.Process.Kill())
	gateway.await(&gateway.stderr, "the portal does not answer.*"+p.hip.String()+".*connection refused.*UDP passes")
	o.serve("--hip " + p.hip.String())
	gateway.await(&gateway.stderr, "(?s)does not answer.*the portal answers")
	if n := strings.Count(gateway.stderr.String(), "does not answer"); n != 1 {
		t.Errorf("the loss is logged %d times", n)
	}
}
