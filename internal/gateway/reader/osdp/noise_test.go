package osdp

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// startFragileDoor returns a module that ends its session at a damaged command, as libosdp's do.
func (r *rig) startFragileDoor() (*emulator.Device, reader.TimedStrike) {
	m := r.add(emulator.Config{Address: 2, Inputs: 2, Outputs: 1, Quirks: []emulator.Quirk{emulator.Fragile}})
	r.start("address=2,cards=no,strike=0,exit=1")
	r.takeSensed()
	return m, r.wirings[nameOf(2)].Strike
}

func TestAReleaseIsSentInANewSessionOnlyWhileItsTimeRuns(t *testing.T) {
	for lasts, renewed := range map[time.Duration]bool{openFor: true, replyTime / 2: false} {
		inBubble(t, func(r *rig) {
			m, strike := r.startFragileDoor()
			var lost bool
			r.cable.Lose(func(f wire.Frame) bool {
				if lost || !f.Reply || !m.Output(0) {
					return false
				}
				lost = true
				m.PowerCycle()
				return true
			})
			err := strike.Release(r.t.Context(), lasts)
			time.Sleep(50 * ms)
			if (err == nil) != renewed || m.Output(0) != renewed {
				r.t.Errorf("a release for %v: got %v, and the output was %q", lasts, err, states(m, emulator.Output))
			}
		})
	}
}

func TestAPressOutlastsASessionThatNoiseHasEnded(t *testing.T) {
	inBubble(t, func(r *rig) {
		m, _ := r.startFragileDoor()
		r.cable.SetFaults(emulator.Faults{Damage: 1})
		time.Sleep(100 * ms)
		r.cable.SetFaults(emulator.Faults{})
		m.SetInput(1, emulator.Active)
		m.SetInput(1, emulator.Inactive)
		r.wantSensed(time.Second, at(reader.ExitPressed, exit))
	})
}

func TestAPressDoesNotOutlastSlowHandshakes(t *testing.T) {
	inBubble(t, func(r *rig) {
		m, _ := r.startFragileDoor()
		m.PowerCycle()
		m.SetInput(1, emulator.Active)
		m.SetInput(1, emulator.Inactive)
		start := time.Now()
		r.cable.Lose(func(f wire.Frame) bool { // but never for so long that the device is down
			held := map[wire.Code]time.Duration{wire.CmdProof: 1500 * ms, wire.CmdCapability: 3 * time.Second}
			return time.Since(start) < held[f.Code]
		})
		r.wantSensed(5 * time.Second)
		m.SetInput(1, emulator.Active)
		r.wantSensed(50*ms, at(reader.ExitPressed, exit))
	})
}

func TestALateConfirmationOfAReleaseResetsNothing(t *testing.T) {
	inBubble(t, func(r *rig) {
		m, strike := r.startDoor()
		m.SetDelay(replyTime + 20*ms)
		r.devices[1].SetDelay(100 * ms) // so that it is the reader's turn when the confirmation comes
		for range 3 {
			ctx, cancel := context.WithCancel(r.t.Context())
			need.NoError(r.t, strike.Release(ctx, openFor))
			cancel()
			time.Sleep(ms)
		}
		time.Sleep(time.Second)
		r.mu.Lock()
		defer r.mu.Unlock()
		if faults := r.reports[nameOf(1)]; slices.ContainsFunc(faults, func(err error) bool { return err != nil }) {
			r.t.Errorf("the reader was reported as %v", faults)
		}
	})
}

func TestACardThatStillWaitsIsReadInTheNextSession(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.add(emulator.Config{Address: 1, Reader: true, CardTime: 200 * ms})
		r.start("address=1")
		tap(d, 100*ms) // which leaves an answer owed
		d.PutCard(badge())
		time.Sleep(30 * ms)
		d.PowerCycle()
		time.Sleep(3 * time.Second)
		r.wantTags(1, 1)
	})
}
