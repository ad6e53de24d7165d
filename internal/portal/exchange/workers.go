package exchange

import (
	"sync"
	"sync/atomic"
)

// maxIdleWorkers is the most goroutines that are kept for later jobs.
const maxIdleWorkers = 1024

// workers run each job at once on a goroutine of its own, and use that again for a
// later job. A new goroutine would have to grow its stack twice for every solve.
type workers struct {
	jobs    chan func() // has no buffer, so a job is sent only to a goroutine that is idle
	idle    atomic.Int32
	running sync.WaitGroup
}

func newWorkers() *workers { return &workers{jobs: make(chan func())} }

// start never waits.
func (w *workers) start(job func()) {
	select {
	case w.jobs <- job:
	default:
		w.running.Go(func() { w.work(job) })
	}
}

func (w *workers) work(job func()) {
	for job != nil {
		job()
		job = w.next()
	}
}

// next waits for a job. It returns nil if the goroutine is no longer needed.
func (w *workers) next() func() {
	idle := w.idle.Add(1)
	defer w.idle.Add(-1)
	if idle > maxIdleWorkers {
		return nil
	}
	return <-w.jobs
}

// stop waits for the jobs that have been started. No other may follow.
func (w *workers) stop() {
	close(w.jobs)
	w.running.Wait()
}
