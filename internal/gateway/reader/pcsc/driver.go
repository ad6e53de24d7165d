// Package pcsc drives PC/SC readers through pcscd, and puts software tags on vpcd,
// its virtual reader. docs/pcsc.md has the APDUs.
package pcsc

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Driver presents a card once each time that it is put on a reader.
type Driver struct {
	// Name chooses the readers whose names contain it.
	Name string
	// Once ends the run after the first tag that is presented.
	Once bool
}

var (
	errDone      = errors.New("the one tag has been presented")
	errUnplugged = errors.New("the reader is unplugged: plug it in again")
	errBroken    = errors.New("pcscd cannot talk to the reader: plug it in again, and see pcscd's log")
)

// Run implements reader.Driver. On systems other than Linux it fails at once.
func (d Driver) Run(ctx context.Context, host reader.Host) error {
	service, err := pcscd.System()
	if err != nil {
		return err
	}
	return d.run(ctx, host, service)
}

// A run is what the slots of one Driver share.
type run struct {
	Driver
	host    reader.Host
	service pcscd.Service
	known   []transforms.Transform
	stop    context.CancelCauseFunc
	claimed atomic.Bool // with Once, set by the slot that gets to present its tag

	// Only the watching goroutine uses these. A slot outlives its reader, so that
	// the reports under one name stay in order.
	slots   map[string]*slot
	serving sync.WaitGroup
	health  health
}

func (d Driver) run(ctx context.Context, host reader.Host, service pcscd.Service) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := &run{
		Driver: d, host: host, service: service, known: catalog.All(), stop: stop,
		slots: map[string]*slot{}, health: health{host: host, name: "pcsc:" + d.Name},
	}
	watch := func(up func()) error {
		return service.Watch(ctx, func(readers []pcscd.Reader) bool {
			up()
			r.distribute(ctx, readers)
			return true
		})
	}
	watchFailed := func(err error) {
		r.health.report(err)
		for _, s := range r.slots {
			s.update(ctx, condition{fault: err})
		}
	}
	// Keep ends only with the context, whose cause says more than Keep's error.
	_ = reader.Keep(ctx, watchFailed, watch)
	r.serving.Wait()
	if err := context.Cause(ctx); !errors.Is(err, errDone) {
		return err
	}
	return nil
}

// distribute tells each slot how its reader is. It waits for none of them.
func (r *run) distribute(ctx context.Context, readers []pcscd.Reader) {
	attached := map[string]condition{}
	for _, state := range readers {
		if !strings.Contains(state.Name, r.Name) {
			continue
		}
		attached[state.Name] = condition{Reader: state}
		if state.Broken {
			attached[state.Name] = condition{fault: errBroken}
		}
		if r.slots[state.Name] == nil {
			s := &slot{run: r, health: health{host: r.host, name: state.Name}, next: make(chan slotState, 1)}
			r.slots[state.Name] = s
			r.serving.Go(func() { s.serve(ctx) })
		}
	}
	for name, s := range r.slots {
		now, ok := attached[name]
		if !ok {
			now.fault = errUnplugged
		}
		s.update(ctx, now)
	}
	switch {
	case len(attached) > 0:
		r.health.report(nil)
	case len(readers) == 0:
		r.health.report(errors.New("pcscd has no reader: plug one in, and check that its driver is installed"))
	default:
		r.health.report(fmt.Errorf("no reader has %q in its name: \"reader-gateway readers\" lists them", r.Name))
	}
}
