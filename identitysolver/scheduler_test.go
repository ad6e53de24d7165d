package identitysolver

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// These tests run on synctest's clock, where a sleeping step stands for work
// and takes no real time.

const stepTime, scanSteps = time.Millisecond, 100

// scan is a job that finds its tag in step foundAt.
func scan(client string, foundAt int) Job {
	return Job{Client: client, Steps: scanSteps, Cost: scanSteps * stepTime, Step: func(i int) bool {
		time.Sleep(stepTime)
		return i == foundAt
	}}
}

func timeOf(t *testing.T, s *Scheduler, job Job) time.Duration {
	started := time.Now()
	need.NoError(t, s.Run(t.Context(), job))
	return time.Since(started)
}

// flood queues scans that find nothing, and returns a function that counts the
// ones that were refused.
func flood(ctx context.Context, s *Scheduler, scans int) (refused func() int) {
	var (
		running sync.WaitGroup
		busy    atomic.Int32
	)
	for range scans {
		running.Go(func() {
			if errors.Is(s.Run(ctx, scan("flood", -1)), ErrBusy) {
				busy.Add(1)
			}
		})
	}
	synctest.Wait()
	return func() int {
		running.Wait()
		return int(busy.Load())
	}
}

func TestAFloodGetsItsShareAndThenBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewScheduler(2, Fast)
		quiet := timeOf(t, s, scan("door", -1))
		refused := flood(t.Context(), s, maxClientJobs+50)
		if jobs, _ := s.Load(); jobs != maxClientJobs {
			t.Errorf("%d jobs are queued", jobs)
		}
		if loud := timeOf(t, s, scan("door", -1)); quiet != scanSteps*stepTime/2 || loud > 2*quiet+3*stepTime {
			t.Errorf("a scan takes %v alone, and %v beside a flood", quiet, loud)
		}
		// About twenty scans start within maxWait, and those are finished.
		if served := maxClientJobs + 50 - refused(); served < 19 || served > 21 {
			t.Errorf("%d of the flood's scans were served", served)
		}
		if jobs, _ := s.Load(); jobs != 0 {
			t.Errorf("%d jobs are left", jobs)
		}
	})
}

func TestUniformTimingHidesWhereAScanStops(t *testing.T) {
	for _, rivalScans := range []int{0, 15} {
		synctest.Test(t, func(t *testing.T) {
			s := NewScheduler(2, Uniform)
			defer flood(t.Context(), s, rivalScans)()
			full := timeOf(t, s, scan("door", -1))
			for _, foundAt := range []int{0, 50, scanSteps - 1} {
				if took := timeOf(t, s, scan("door", foundAt)); (took - full).Abs() > stepTime {
					t.Errorf("beside %d scans, a find in step %d takes %v, and a full scan %v",
						rivalScans, foundAt, took, full)
				}
			}
		})
	}
}

func TestAHeldResultLeavesTheCoresFree(t *testing.T) {
	for timing, want := range map[Timing]time.Duration{Fast: stepTime, Uniform: 125 * stepTime} {
		synctest.Test(t, func(t *testing.T) {
			s := NewScheduler(1, timing)
			took := timeOf(t, s, scan("door", 0))
			if _, busy := s.Load(); took != want || busy != stepTime {
				t.Errorf("the result took %v, and the cores were busy for %v", took, busy)
			}
		})
	}
}

func TestADeadlineStopsAJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewScheduler(2, Fast)
		ctx, cancel := context.WithTimeout(t.Context(), 10*stepTime+1)
		defer cancel()
		err := s.Run(ctx, scan("door", -1))
		if jobs, busy := s.Load(); !errors.Is(err, context.DeadlineExceeded) || jobs != 0 || busy != 11*stepTime {
			t.Errorf("got %v, with %d jobs left after %v", err, jobs, busy)
		}
	})
}
