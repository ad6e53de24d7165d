package identitysolver

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestAStoppedScanIsHeldUnlessItsTimingIsFast(t *testing.T) {
	var table Table
	if err := table.Add(1, []byte("secret")); err != nil {
		t.Fatal(err)
	}
	table.pace.scaled.Store(int64(time.Millisecond) * paceMemory)
	synctest.Test(t, func(t *testing.T) {
		const held = segmentGroups * time.Millisecond * leastTicks / ticksPerScan
		for timing, want := range map[Timing]time.Duration{Uniform: held, Fast: 0} {
			peers, started := &Peers{Timing: timing}, time.Now()
			peers.Done.Store(true)
			_, err := table.SolveAmong(t.Context(), NewScheduler(1, Uniform), "dock", Equation{}, peers)
			if took := time.Since(started); !errors.Is(err, ErrNoMatch) || took != want {
				t.Errorf("timing %d gives %v after %v, want %v", timing, err, took, want)
			}
		}
	})
}
