package exchange

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestNoJobWaitsForAnotherAndFewWorkersStay(t *testing.T) {
	const jobs = maxIdleWorkers + 100
	w := newWorkers()
	var done atomic.Int32
	for round := range int32(2) {
		var together sync.WaitGroup
		together.Add(jobs)
		for range jobs {
			w.start(func() {
				together.Done()
				together.Wait()
				done.Add(1)
			})
		}
		need.Eventually(t, "the jobs end, and the most workers are idle", func() bool {
			return done.Load() == (round+1)*jobs && w.idle.Load() == maxIdleWorkers
		})
	}
	w.start(func() { done.Add(1) })
	w.stop()
	if done.Load() != 2*jobs+1 {
		t.Error("stop has not waited for the last job")
	}
}
