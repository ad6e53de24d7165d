package gateway

import (
	"fmt"
	"maps"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

func TestTheReportsOfManyReadersOverlap(t *testing.T) {
	names := make([]string, 512)
	for i := range names {
		names[i] = fmt.Sprint(i)
	}
	const roundTrips = 512 / reportsAtOnce
	for name, c := range map[string]struct {
		lost             func(reader string) bool
		want             portalState
		sent, roundTrips int
	}{
		"all are answered": {func(string) bool { return false }, portalReady, 512, roundTrips},
		"one is lost":      {func(r string) bool { return r == "0" }, portalReady, 512 - roundTrips + 1, roundTrips},
		"all are lost":     {func(string) bool { return true }, portalSilent, reportsAtOnce, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			const roundTrip = 100 * time.Millisecond // by the bubble's clock
			var sent atomic.Int64
			start := time.Now()
			got := sendTogether(names, func(reader string) reportResult {
				sent.Add(1)
				<-time.After(roundTrip)
				if c.lost(reader) {
					return reportResult{portalSilent, errSilent}
				}
				return reportResult{state: portalReady}
			})
			took := int(time.Since(start) / roundTrip)
			if got.state != c.want || int(sent.Load()) != c.sent || took != c.roundTrips {
				t.Errorf("%s: state %d, after %d reports in %d round trips", name, got.state, sent.Load(), took)
			}
		})
	}
}

func TestAChangeIsReportedWithoutTheOtherReaders(t *testing.T) {
	g := &Gateway{Log: zap.NewNop()}
	expect := func(all bool, want map[string]string) {
		t.Helper()
		if got := g.health.take(all); !maps.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	expect(true, noReaders())
	g.Report("a", nil)
	g.Report("b", nil)
	expect(false, map[string]string{"a": "", "b": ""})
	g.Report("a", nil)
	g.Report("b", errSilent)
	expect(false, map[string]string{"b": "no answer"})
	expect(true, map[string]string{"a": "", "b": "no answer"})
}

func TestTheDoorOfALineIsNoStray(t *testing.T) {
	core, logged := observer.New(zap.WarnLevel)
	g := Gateway{Log: zap.New(core), Doors: Doors{"osdp:/dev/pts/3": 1, "osdp:/dev/pts": 2}}
	g.wiring.readers = map[string]reader.Wiring{"osdp:/dev/pts/3/1": {}}
	g.warnOfStrayDoors()
	if logged.Len() != 1 || logged.All()[0].ContextMap()["reader"] != "osdp:/dev/pts" {
		t.Errorf("the log has %v", logged.All())
	}
}
