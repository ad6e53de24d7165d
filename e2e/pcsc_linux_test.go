package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestCardsThroughPcscd(t *testing.T) {
	t.Parallel()
	need.Command(t, "pcscd")
	need.Command(t, "vpcd-config")
	if !need.Namespace(t, "mount -t tmpfs tmpfs /run", "mkdir /run/pcscd", "unset PCSCLITE_CSOCK_NAME") {
		return
	}
	o := newOperator(t, testdb.SQLite(t))
	o.enrollAll()
	o.start("pcscd --foreground")
	need.Eventually(t, "the reader is listed", func() bool {
		return strings.Contains(o.run("reader-gateway readers --format csv"), "pcsc:Virtual PCD 00 00,absent")
	})
	p := o.serve("")
	gateway := o.start(fmt.Sprint("reader-gateway run --reader pcsc: --portal ", p.hip))
	o.run("reader-gateway emulate --tags all.csv --once --on vpcd")
	need.NoError(t, gateway.Process.Signal(syscall.SIGTERM))
	got := transformsOf(p, gateway.expectExit(0))
	if fmt.Sprint(got) != "[hmac keys-tree node-tree ntag424]" {
		t.Errorf("got %v", got)
	}
}
