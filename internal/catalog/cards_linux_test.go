package catalog_test

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// runPcscd starts a pcscd in the test's namespace, and returns when vpcd is ready for cards.
func runPcscd(t *testing.T) {
	pcscd := exec.CommandContext(t.Context(), "pcscd", "--foreground")
	need.NoError(t, pcscd.Start())
	t.Cleanup(func() { _ = pcscd.Wait() })
	need.Eventually(t, "vpcd is there", func() bool {
		readers, _ := pcsc.List(t.Context())
		return slices.Contains(readers, pcsc.Reader{Name: "Virtual PCD 00 01"})
	})
}

func TestNewKindsOfCardAreReadBesideTheOthers(t *testing.T) {
	need.Command(t, "pcscd")
	need.Command(t, "vpcd-config")
	if !need.Namespace(t, "mount -t tmpfs tmpfs /run", "mkdir /run/pcscd", "unset PCSCLITE_CSOCK_NAME") {
		return
	}
	addNewcomers(t)
	runPcscd(t)
	s := site.New(t, testdb.SQLite(t))
	var tags []site.Tag
	for _, name := range []string{"hmac", "sticker", "ntag424", "badge", "key"} {
		tags = append(tags, s.Tags(name, 1)...)
	}
	var cfg portal.Config
	cfg.Enable = []string{"sticker"}
	core, warnings := observer.New(zap.WarnLevel)
	g := &gateway.Gateway{Client: s.Gateway(s.Start(cfg).HIPAddr()), Verdicts: io.Discard, Log: zap.New(core)}

	ctx, stop := context.WithCancel(t.Context())
	var driving sync.WaitGroup
	defer driving.Wait()
	defer stop()
	driving.Go(func() { _ = pcsc.Driver{}.Run(ctx, g) })

	stage := pcsc.NewStage("")
	for i, tag := range tags {
		need.NoError(t, stage.Show(ctx, tag.Air, time.Second))
		need.Eventually(t, "the card of "+tag.Transform+" is read", func() bool { return len(s.AllReads()) > i })
		if read := s.AllReads()[i]; read.EPC != tag.EPC {
			t.Errorf("the card of %s gives the read %+v", tag.Transform, read)
		}
	}
	if warnings.Len() > 0 {
		t.Errorf("the gateway warns: %v", warnings.All())
	}

	foreign := reader.Tag{Transform: "sticker", Link: showing("https://other.example/menu")}
	need.NoError(t, stage.Show(ctx, foreign, time.Second))
	need.Eventually(t, "the gateway warns of a foreign URL", func() bool { return warnings.Len() > 0 })
	if got := warnings.All()[0].ContextMap()["error"]; !strings.Contains(fmt.Sprint(got), "not a SUN message") {
		t.Errorf("the warning is %v", got)
	}
}
