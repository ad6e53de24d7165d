package e2e

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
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
	p := o.serve(enableAll())
	gateway := o.start(fmt.Sprint("reader-gateway run --reader pcsc: --portal ", p.hip))
	o.run("reader-gateway emulate --tags all.csv --once --on vpcd")
	need.NoError(t, gateway.Process.Signal(syscall.SIGTERM))
	got := transformsOf(p, gateway.expectExit(0))
	var cards []string
	for _, transform := range catalog.All() {
		if _, isCard := smartcard.Emulate(transform, nil); isCard {
			cards = append(cards, transform.Name)
		}
	}
	if !slices.Equal(got, cards) || !slices.Contains(got, "hmac") || !slices.Contains(got, "ntag424") {
		t.Errorf("got %v, want %v", got, cards)
	}
}
