package gateway

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	reportInterval = 5 * time.Second
	// readersFoundTime is how long the drivers have to find the readers that doors name.
	readersFoundTime = 15 * time.Second
	// maxFault is the longest description of a reader's fault, in bytes.
	maxFault = 200
	// maxLoggedFaults keeps a fault whose words change with each try from filling the log.
	maxLoggedFaults = 5
	// reportsAtOnce is how many reports may await one portal's answer.
	reportsAtOnce = 32
)

// health holds each reader's fault, which is empty if it works.
type health struct {
	mu      sync.Mutex // guards the maps
	faults  map[string]string
	news    map[string]string   // those of readers that have begun or ceased to work since the last report
	logged  map[string][]string // the faults of each reader that were logged since it last worked
	changed chan struct{}       // wakes keepReporting
}

// take returns the faults to report: those of all readers, or only the news.
func (h *health) take(all bool) map[string]string {
	h.mu.Lock()
	defer h.mu.Unlock()
	faults := h.news
	if all {
		faults = h.faults
	}
	taken := maps.Clone(faults)
	clear(h.news)
	if len(taken) == 0 {
		return noReaders()
	}
	return taken
}

// Report implements reader.Host. It logs when a reader begins or ceases to work, and the first few
// changes of a fault: "connection refused" may give way to a refusal that says what to mend.
func (g *Gateway) Report(name string, fault error) {
	var text string
	if fault != nil {
		text = string(clip(fault.Error(), maxFault))
	}
	g.health.mu.Lock()
	defer g.health.mu.Unlock()
	if g.health.faults == nil {
		g.health.faults, g.health.news = map[string]string{}, map[string]string{}
		g.health.logged = map[string][]string{}
	}
	old, known := g.health.faults[name]
	g.health.faults[name] = text
	logged := g.health.logged[name]
	stillWorks := known && old == "" && fault == nil
	if stillWorks || fault != nil && (slices.Contains(logged, text) || len(logged) == maxLoggedFaults) {
		return
	}
	g.health.news[name] = text
	g.health.logged[name] = append(logged, text)
	if fault == nil {
		delete(g.health.logged, name)
		g.Log.Info("the reader is ready", zap.String("reader", name))
	} else {
		g.Log.Warn("the reader does not work, and will be tried again", zap.String("reader", name), zap.Error(fault))
	}
	select {
	case g.health.changed <- struct{}{}:
	default:
	}
}

// keepReporting tells every portal how the readers are, until the context ends. It
// logs each change in how a portal answers, so that a fault shows before a tag meets it.
func (g *Gateway) keepReporting(ctx context.Context) {
	logged := make([]portalState, len(g.Client.links))
	due := time.NewTimer(reportInterval)
	defer due.Stop()
	defer time.AfterFunc(readersFoundTime, g.warnOfStrayDoors).Stop()
	for all := true; ; {
		faults := g.health.take(all)
		var portals sync.WaitGroup
		for i, l := range g.Client.links {
			portals.Go(func() {
				state, fault := g.Client.report(ctx, l, faults, g.Doors)
				if state != logged[i] && ctx.Err() == nil {
					logged[i] = state
					state.log(g.Log.With(zap.Stringer("portal", l)), fault)
				}
			})
		}
		portals.Wait()
		g.warnOfOutdatedPortals()
		if all {
			due.Reset(reportInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-g.health.changed:
			all = false // so a reader that keeps failing costs one report each time
		case <-due.C:
			all = true
		}
	}
}

// warnOfStrayDoors logs each door whose reader no driver has reported, since its name may be mistyped.
func (g *Gateway) warnOfStrayDoors() {
	g.health.mu.Lock()
	defer g.health.mu.Unlock()
	for name := range g.Doors {
		if _, found := g.health.faults[name]; !found && name != "" && !g.wiring.hasLine(name) {
			g.Log.Warn("--door names a reader that has not turned up, so that door stays shut: check the name",
				zap.String("reader", name), zap.Strings("readers", slices.Sorted(maps.Keys(g.health.faults))))
		}
	}
}

// noReaders returns the faults for a report that only says that the gateway is there.
func noReaders() map[string]string { return map[string]string{"": ""} }

// A portalState is what a report has shown of a portal. The lower is the better.
type portalState int

const (
	portalReady portalState = iota + 1
	portalNotReady
	portalSilent
)

func (s portalState) log(log *zap.Logger, fault error) {
	switch s {
	case portalReady:
		log.Info("the portal answers")
	case portalNotReady:
		log.Warn("the portal can serve no tag", zap.String("advice", adviceIfAnswered))
	case portalSilent:
		log.Warn("the portal does not answer", zap.Error(fault), zap.String("advice", adviceIfSilent))
	}
}

// report sends a NOTIFY for each reader, of which there is at least one, and notes in the link
// whether the portal has failed. It names the readers' doors, so that an outdated portal shows,
// and later its upgrade, without a tag.
//
// The first goes alone, since it may have to fetch a ticket or find the portal silent. Several
// senders share the rest. Each stops at a report that is not answered, and the portal counts as
// silent only if all do: among hundreds of reports, a lossy network will lose one.
func (c *Client) report(ctx context.Context, l *link, faults map[string]string, doors Doors) (portalState, error) {
	send := func(name string) reportResult { return c.reportOne(ctx, l, name, faults[name], doors.of(name)) }
	names := slices.Collect(maps.Keys(faults))
	result := send(names[0])
	if result.state != portalSilent && len(names) > 1 {
		result = sendTogether(names[1:], send)
	}
	l.failed.Store(result.state != portalReady)
	return result.state, result.fault
}

// sendTogether shares some readers out among senders, and returns the best of their last results.
func sendTogether(names []string, send func(name string) reportResult) reportResult {
	results := make([]reportResult, min(len(names), reportsAtOnce))
	var senders sync.WaitGroup
	for i := range results {
		senders.Go(func() {
			for next := i; next < len(names) && results[i].state != portalSilent; next += len(results) {
				results[i] = send(names[next])
			}
		})
	}
	senders.Wait()
	return slices.MinFunc(results, func(a, b reportResult) int { return cmp.Compare(a.state, b.state) })
}

// A reportResult has a fault if the portal was silent.
type reportResult struct {
	state portalState
	fault error
}

func (c *Client) reportOne(ctx context.Context, l *link, name, fault string, door transforms.DoorID) reportResult {
	a := attempt{client: c, link: l, relay: hip.Relay{
		Presentation: relay.Random(), Status: hip.Report, Reader: clip(name, hip.MaxReaderName), Door: uint32(door),
	}}
	if l.outdated.Load() {
		a.relay.Signal = -1 // which the portal repeats once it is upgraded
	}
	var release func()
	a.inbox, release = c.openInbox(a.relay.Presentation, 0)
	defer release()
	notify := hip.Packet{Type: hip.Notify, FT: []byte(fault)}
	packet, _ := notify.AppendBinary(nil) // fails only if too long, and this is short
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	got, err := a.ask(ctx, packet)
	switch {
	case err != nil:
		return reportResult{portalSilent, cmp.Or(a.fault, errSilent)}
	case got.Status == hip.Report:
		return reportResult{state: portalReady}
	}
	return reportResult{state: portalNotReady}
}
