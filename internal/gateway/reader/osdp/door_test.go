package osdp

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

const wired = "address=1,strike=2.0,contact=2.0,exit=2.1,handle=2.2"

func at(change reader.Change, input string) reader.Sensed {
	return reader.Sensed{Change: change, Source: nameOf(2) + input}
}

const module, contact, exit, handle = "", " input 0", " input 1", " input 2"

// startDoor starts a reader, and returns the module that has its door's wiring.
func (r *rig) startDoor() (*emulator.Device, reader.TimedStrike) {
	r.addReader(1)
	m := r.add(emulator.Config{Address: 2, Inputs: 3, Outputs: 1})
	r.start(wired)
	return m, r.wirings[nameOf(1)].Strike
}

func TestTheStrikeIsTimedAndSwitchedOffAtBothEnds(t *testing.T) {
	inBubble(t, func(r *rig) {
		m, strike := r.startDoor()
		need.NoError(r.t, strike.Release(r.t.Context(), 0)) // which must not become "for ever"
		time.Sleep(200 * ms)
		m.PowerCycle()
		time.Sleep(200 * ms)
		need.NoError(r.t, strike.Release(r.t.Context(), 4950*ms))
		r.stop()
		var got []byte
		for _, command := range commandsOf(m, wire.CmdOutput) {
			got = append(got, command.Data...)
		}
		want := need.Hex("00010000" + "00050100" + "00053200" + "00010000")
		if !slices.Equal(got, want) || m.Output(0) {
			r.t.Errorf("the module got %X, want %X", got, want)
		}
	})
}

func TestAReleaseFailsAtOnceWithoutALineOrADevice(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.addReader(1)
		drivers := r.open(wired)
		strike := r.wirings[nameOf(1)].Strike
		wantFailure := func(words string) {
			r.t.Helper()
			start := time.Now()
			wantError(r.t, strike.Release(r.t.Context(), openFor), words)
			if time.Since(start) > 0 {
				r.t.Errorf("that took %v", time.Since(start))
			}
		}
		wantFailure("the OSDP line is not running")
		r.run(drivers)
		time.Sleep(time.Second)
		wantFailure("no key")
		r.stop()
		wantFailure("not running")
	})
}

func TestAReleaseIsNotSentAfterItsContextHasEnded(t *testing.T) {
	for name, obstruct := range map[string]func(*emulator.Device, bool){
		"silent": (*emulator.Device).SetSilent, "busy": (*emulator.Device).SetBusy,
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(r *rig) {
				m, strike := r.startDoor()
				for _, head := range []time.Duration{0, 50 * ms} { // so that it is under way, or behind a poll
					obstruct(m, true)
					time.Sleep(head)
					ctx, cancel := context.WithTimeout(r.t.Context(), 300*ms)
					err := strike.Release(ctx, openFor)
					cancel()
					time.Sleep(10 * ms)
					obstruct(m, false)
					time.Sleep(time.Second)
					if !errors.Is(err, context.DeadlineExceeded) || len(m.Events(emulator.Output)) > 0 {
						r.t.Fatalf("got %v, and the output was %q", err, states(m, emulator.Output))
					}
				}
				need.NoError(r.t, strike.Release(r.t.Context(), openFor))
			})
		})
	}
}

func TestALineThatMayStillHoldAReleaseIsDropped(t *testing.T) {
	inBubble(t, func(r *rig) {
		_, strike := r.startDoor()
		var stalled atomic.Bool
		r.cable.Lose(func(f wire.Frame) bool {
			stalled.CompareAndSwap(false, f.Code == wire.CmdOutput)
			return stalled.Load()
		})
		ctx, cancel := context.WithTimeout(r.t.Context(), 300*ms)
		defer cancel()
		if strike.Release(ctx, openFor) == nil { // The deadline or the reset may be its error.
			r.t.Fatal("the release was confirmed")
		}
		r.awaitHealth(2, ms, "cannot unlock the door later")
		r.cable.Lose(nil)
		r.awaitHealth(2, time.Second, "<nil>")
	})
}

func TestWithOnceAModuleEndsAtOnceAndKeepsItsStrike(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.once = true
		m := r.add(emulator.Config{Address: 2, Outputs: 1})
		r.run(r.open("address=2,cards=no,strike=0"))
		need.NoError(r.t, <-r.ended)
		need.NoError(r.t, r.wirings[nameOf(2)].Strike.Release(r.t.Context(), openFor))
		r.stop()
		if !m.Output(0) || len(commandsOf(m, wire.CmdTransparent)) > 0 {
			r.t.Errorf("output %v after %+v", m.Output(0), m.Commands())
		}
	})
}

func TestInputs(t *testing.T) {
	inBubble(t, func(r *rig) {
		m, _ := r.startDoor()
		first := r.takeSensed()
		for _, want := range []reader.Sensed{
			at(reader.DoorShut, contact), at(reader.Untampered, module), at(reader.Untampered, exit),
			{Change: reader.Untampered, Source: nameOf(1)},
		} {
			if !slices.Contains(first, want) {
				r.t.Errorf("%v is not among the first changes, %v", want, first)
			}
		}
		for _, step := range []struct {
			input int
			state emulator.InputState
			want  []reader.Sensed
		}{
			{1, emulator.Active, []reader.Sensed{at(reader.ExitPressed, exit)}},
			{0, emulator.Active, []reader.Sensed{at(reader.DoorOpen, contact)}},
			{1, emulator.Inactive, nil},
			{1, emulator.Shorted, []reader.Sensed{at(reader.Tampered, exit)}},
			{1, emulator.Active, []reader.Sensed{at(reader.Untampered, exit)}},
			{0, emulator.Cut, []reader.Sensed{at(reader.Tampered, contact), at(reader.DoorUnseen, contact)}},
			{0, emulator.Inactive, []reader.Sensed{at(reader.Untampered, contact), at(reader.DoorShut, contact)}},
			{2, emulator.Active, []reader.Sensed{at(reader.HandleDown, handle)}},
			{2, emulator.Inactive, []reader.Sensed{at(reader.HandleUp, handle)}},
			{2, emulator.Active, []reader.Sensed{at(reader.HandleDown, handle)}},
		} {
			m.SetInput(step.input, step.state)
			r.wantSensed(50*ms, step.want...)
		}
		m.SetTamper(true)
		r.wantSensed(50*ms, at(reader.Tampered, module))
		m.SetSilent(true)
		r.wantSensed(3*time.Second, at(reader.DoorUnseen, contact), at(reader.HandleUp, handle))
		m.SetSilent(false)
		r.wantSensed(2*time.Second, at(reader.HandleDown, handle), at(reader.DoorShut, contact))
	})
}

func TestAPressDuringAnOutageOpensNothingLater(t *testing.T) {
	inBubble(t, func(r *rig) {
		m, _ := r.startDoor()
		m.SetSilent(true)
		time.Sleep(3 * time.Second)
		for range 2 {
			m.SetInput(1, emulator.Active)
			m.SetInput(1, emulator.Inactive)
		}
		r.takeSensed()
		m.SetSilent(false)
		r.wantSensed(2*time.Second, at(reader.DoorShut, contact))
		m.SetInput(1, emulator.Active)
		r.wantSensed(50*ms, at(reader.ExitPressed, exit))
	})
}

func TestReadersShareAnInvertedInput(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.addReader(1)
		m := r.addReader(2)
		r.start("address=1,exit=2.1:inverted", "address=2,exit=1:inverted")
		if slices.Contains(r.takeSensed(), at(reader.ExitPressed, exit)) {
			r.t.Error("a button that was down from the start counts as pressed")
		}
		m.SetInput(1, emulator.Active)
		m.SetInput(1, emulator.Inactive)
		r.wantSensed(100*ms, at(reader.ExitPressed, exit), at(reader.ExitPressed, exit))
	})
}
