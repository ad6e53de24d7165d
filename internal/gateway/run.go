package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/alarm"
	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Gateway serves readers, and writes one JSON line for each verdict.
type Gateway struct {
	Client   *Client
	Verdicts io.Writer
	Log      *zap.Logger
	// Once is for drivers that end by themselves. Run then fails unless every
	// tag was accepted, and stops early if no portal has ever answered.
	Once   bool
	Doors  Doors
	Locks  Locks
	Alarms Alarms
	// OnAccept runs for each accepted tag that may open its reader's door. It may be nil.
	OnAccept *Command

	health health
	stays  stays
	field  reader.Field

	// Run fills these before any driver starts.
	wiring  wiring
	locks   map[transforms.DoorID]*lock.Door // only of the doors that have a strike or an Unlock command
	monitor *alarm.Monitor
	doorLog *asynclog.Log // for what must not wait for the log

	mu                  sync.Mutex // guards the counts, and the writing of Verdicts
	presented, accepted int
}

// Doors holds each reader's door, and under "" that of all other readers.
type Doors map[string]transforms.DoorID

// of returns a reader's door, or zero. One without a door of its own has that of its [Parent].
func (d Doors) of(reader string) transforms.DoorID {
	return cmp.Or(d[reader], d[Parent(reader)], d[""])
}

// Parent returns the name of an antenna's reader, or of a wall reader's line.
func Parent(reader string) string { return lastNumber.ReplaceAllString(reader, "") }

var lastNumber = regexp.MustCompile(`/\d+$`)

type verdictLine struct {
	HIT     hip.HIT `json:"hit"`
	Reader  string  `json:"reader"`
	Verdict string  `json:"verdict"`
	Door    string  `json:"door,omitempty"`
	Access  string  `json:"access,omitempty"`
}

// Run serves until the context ends, or until all drivers have ended. It leaves every
// door locked, or fails. If the drivers' wiring does not fit the doors, that is a reader.UsageError.
func (g *Gateway) Run(ctx context.Context, drivers []reader.Driver) error {
	if err := g.wire(drivers); err != nil {
		return err
	}
	finishAlarms, err := g.startAlarms(ctx)
	if err != nil {
		return err
	}
	defer finishAlarms()
	if g.OnAccept != nil && len(g.Doors) == 0 {
		g.Log.Warn("without --door, the --on-accept command runs for every accepted tag, a pallet's too: " +
			"if it opens a lock, name the door with --door")
	}
	if g.Locks.Unlock != nil || len(g.wiring.doors) > 0 {
		var stop func()
		ctx, stop = survive(ctx)
		defer stop()
	}
	// The locks stop without waiting for the drivers, of which one may be stuck in a write.
	locksCtx, stopLocks := context.WithCancel(ctx)
	defer stopLocks()
	finishLocks := g.startLocks(locksCtx)
	err = g.serve(ctx, drivers, stopLocks)
	if lockErr := finishLocks(); lockErr != nil {
		if errors.Is(err, context.Canceled) { // which would be reported as no more than "interrupted"
			return lockErr
		}
		return errors.Join(err, lockErr)
	}
	return err
}

// serve runs the drivers. It calls failed as soon as one of them fails.
func (g *Gateway) serve(ctx context.Context, drivers []reader.Driver, failed func()) error {
	var reporting sync.WaitGroup
	defer reporting.Wait()
	group, running := errgroup.WithContext(ctx)
	finishStays := g.reportStays(running)
	defer finishStays()
	if !g.Once {
		g.health.changed = make(chan struct{}, 1)
		reporting.Go(func() { g.keepReporting(running) })
		reporting.Go(func() { g.serveUnlocks(running) })
	}
	start := func(run func() error) {
		group.Go(func() error {
			err := run()
			if err != nil {
				failed()
			}
			return err
		})
	}
	uhf := g.newField()
	g.field = uhf
	whileDriving, driversEnded := context.WithCancel(running)
	start(func() error { return uhf.Run(whileDriving) })
	var driving sync.WaitGroup
	for _, driver := range drivers {
		driving.Add(1)
		start(func() error {
			defer driving.Done()
			return driver.Run(running, g)
		})
	}
	driving.Wait()
	driversEnded()
	err := group.Wait()
	stays, acceptedStays := uhf.Tally()
	g.presented += stays
	g.accepted += acceptedStays
	switch {
	case ctx.Err() != nil && !g.Once:
		return nil
	case err == nil && g.Once && g.accepted < g.presented:
		const advice = "see the messages above, and the portal's log"
		return fmt.Errorf("%d of %d tags were not accepted: %s", g.presented-g.accepted, g.presented, advice)
	}
	return err
}

// Present implements reader.Host.
func (g *Gateway) Present(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
	result, link, err := g.present(ctx, tag, g.Log)
	g.count(result.Verdict)
	if err != nil || result.Verdict != hip.Accepted {
		return nil, err
	}
	return func(ctx context.Context, idle time.Duration) {
		if err := g.Client.Serve(ctx, result, link, idle); err != nil && ctx.Err() == nil {
			g.Log.Warn("a message did not reach its tag", zap.String("reader", tag.Reader), zap.Error(err))
		}
	}, nil
}

// present runs a tag's exchange and acts on the verdict. An error means that the gateway must stop.
// Any other failure of the exchange goes to faults.
func (g *Gateway) present(ctx context.Context, tag reader.Tag, faults *zap.Logger) (Result, transforms.Link, error) {
	door := g.Doors.of(tag.Reader)
	tag.Door = cmp.Or(door, tag.Door)
	var (
		result      Result
		awaitStrike func() // nil until the result has been acted on
	)
	link, err := tag.HIP()
	if err == nil {
		p := g.Client.newPresentation(tag.Reader, tag.Door, link)
		p.relay.Signal = tag.Signal
		if door != 0 {
			p.hurry(tag.Answered)
		}
		p.onResult = func(result Result) {
			grant := lock.Grant{Cause: lock.Tag, HIT: p.hit, Reader: tag.Reader, Arrival: p.arrival}
			awaitStrike = g.actOn(ctx, tag, result, grant)
		}
		result, err = p.complete(ctx)
	}
	if awaitStrike == nil {
		g.show(tag.Reader, signalFor(ctx, tag, result))
	} else {
		defer awaitStrike()
	}
	if result.Verdict == hip.Accepted {
		g.stays.begin(result.HIT, tag)
	}
	if err := g.writeVerdict(tag, result); err != nil {
		return result, link, fmt.Errorf("write a verdict: %w", err)
	}
	g.warnOfOutdatedPortals()
	if result.Verdict == hip.Accepted && g.OnAccept != nil && g.mayOpen(tag, result) {
		log := g.Log.With(zap.String("reader", tag.Reader))
		env := []string{"HIP_HIT=" + result.HIT.String(), "HIP_READER=" + tag.Reader, "HIP_DOOR=" + tag.Door.String()}
		if err := g.OnAccept.runUntil(ctx.Done(), log, env...); err != nil {
			log.Error("the --on-accept command failed", zap.Error(err))
		}
	}
	switch {
	case ctx.Err() != nil:
		return result, link, ctx.Err()
	case errors.Is(err, ErrNoAnswer) && g.Once && !g.Client.Heard():
		return result, link, err
	case err != nil:
		faults.Warn("the exchange did not end well", zap.String("reader", tag.Reader), zap.Error(err))
	}
	return result, link, nil
}

// mayOpen reports whether OnAccept runs for an accepted tag at its reader's door. A
// pallet's tag is accepted at a door as well, and must open nothing. Nor may any tag
// at a reader that was forgotten when the others got their doors.
func (g *Gateway) mayOpen(tag reader.Tag, accepted Result) bool {
	if len(g.Doors) == 0 {
		return true // Run has warned of this
	}
	// An outdated portal grants nothing, but it accepts a tag with keys for doors only at one of those.
	transform, _ := catalog.Find(tag.Transform)
	mayEnter := accepted.Granted || accepted.undecidedDoor && transform.HasDoors
	return g.Doors.of(tag.Reader).Valid() && mayEnter
}

// count counts a driver's presentation. The field counts its own stays, each of which may have several.
func (g *Gateway) count(verdict hip.Status) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.presented++
	if verdict == hip.Accepted {
		g.accepted++
	}
}

// writeVerdict writes the line of a presentation that has had a verdict.
func (g *Gateway) writeVerdict(tag reader.Tag, result Result) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if result.Verdict == hip.Continue {
		return nil
	}
	line := verdictLine{HIT: result.HIT, Reader: tag.Reader, Verdict: result.Verdict.String(), Door: tag.Door.String()}
	switch {
	case result.Granted:
		line.Access = "granted"
	case tag.Door != 0:
		line.Access = "denied"
	}
	return json.NewEncoder(g.Verdicts).Encode(line)
}
