package exchange

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
)

// A Span is how far back Activity looks.
type Span int

// The spans.
const (
	LastMinutes Span = iota
	LastHour
	LastDay
	spans // how many there are
)

// periods is how many equal periods a span is divided into.
const periods = 60

// Length is the time that the span covers.
func (s Span) Length() time.Duration {
	return [spans]time.Duration{2 * time.Minute, time.Hour, 24 * time.Hour}[s]
}

func (s Span) periodLength() time.Duration { return s.Length() / periods }

// periodAt returns the start of the period that a time falls in.
func (s Span) periodAt(t time.Time) time.Time { return t.Truncate(s.periodLength()) }

// Times to a verdict are counted in bins, each about 9% wider than the last.
const (
	firstBin        = 50 * time.Microsecond
	binsPerDoubling = 8
	bins            = 18 * binsPerDoubling
)

// binOf returns the first bin whose limit a time does not exceed, or else the last.
func binOf(took time.Duration) int {
	doublings := math.Log2(float64(max(took, firstBin)) / float64(firstBin))
	return min(bins-1, int(math.Ceil(binsPerDoubling*doublings)))
}

// A Period counts what one portal did in a stretch of time.
type Period struct {
	Start time.Time
	// Unserved are the verdicts "busy" and "unavailable".
	Accepted, Rejected, Unserved int64

	latencies [bins]int64
	// The solver was observed for the time watched, and had work for the time busy.
	busy, watched time.Duration
}

// Verdicts returns the number of verdicts of all kinds.
func (p *Period) Verdicts() int64 { return p.Accepted + p.Rejected + p.Unserved }

func (p *Period) count(verdict hip.Status) {
	switch verdict {
	case hip.Accepted:
		p.Accepted++
	case hip.Rejected:
		p.Rejected++
	default:
		p.Unserved++
	}
}

// Latency returns a time from I2-T to verdict that this share of such verdicts did
// not exceed, or zero if there were none.
func (p *Period) Latency(share float64) time.Duration {
	var timed, seen int64
	for _, count := range p.latencies {
		timed += count
	}
	for bin, count := range p.latencies {
		seen += count
		if seen > 0 && float64(seen) >= share*float64(timed) {
			return time.Duration(float64(firstBin) * math.Exp2(float64(bin)/binsPerDoubling))
		}
	}
	return 0
}

// SolverLoad is 1 if scans filled all of their cores throughout.
func (p *Period) SolverLoad() float64 { return min(1, float64(p.busy)/float64(max(p.watched, 1))) }

// Sum adds up the figures of several periods.
func Sum(parts []Period) *Period {
	sum := new(Period)
	for i := range parts {
		p := &parts[i]
		sum.Accepted += p.Accepted
		sum.Rejected += p.Rejected
		sum.Unserved += p.Unserved
		sum.busy += p.busy
		sum.watched += p.watched
		for bin, count := range p.latencies {
			sum.latencies[bin] += count
		}
	}
	return sum
}

// activity keeps a ring of periods for each span, so its size is fixed.
type activity struct {
	mu    sync.Mutex // guards rings
	rings [spans][periods]Period
}

// slot returns the place of a period in its ring, which may still hold an older one.
// The caller holds mu.
func (a *activity) slot(span Span, start time.Time) *Period {
	return &a.rings[span][uint64(start.UnixNano()/int64(span.periodLength()))%periods]
}

// update changes the current period of every span. It calls change with mu held.
func (a *activity) update(now time.Time, change func(*Period)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for span := range spans {
		start := span.periodAt(now)
		p := a.slot(span, start)
		if !p.Start.Equal(start) {
			*p = Period{Start: start}
		}
		change(p)
	}
}

func (a *activity) decided(verdict hip.Status, took time.Duration, now time.Time) {
	bin := binOf(took)
	a.update(now, func(p *Period) {
		p.latencies[bin]++
		p.count(verdict)
	})
}

// over returns the periods of a span, the oldest first.
func (a *activity) over(span Span, now time.Time) []Period {
	all := make([]Period, periods)
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := range all {
		age := time.Duration(periods-1-i) * span.periodLength()
		all[i].Start = span.periodAt(now.Add(-age))
		if p := a.slot(span, all[i].Start); p.Start.Equal(all[i].Start) {
			all[i] = *p
		}
	}
	return all
}

// Activity returns the periods of a span, which end with the one that is under way.
func (s *Server) Activity(span Span) []Period { return s.monitor.activity.over(span, time.Now()) }

// watchSolver notes the solver's load until the context ends.
func (s *Server) watchSolver(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	_, busyBefore := s.scheduler.Load()
	before := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now := time.Now()
		_, busy := s.scheduler.Load()
		s.monitor.activity.update(now, func(p *Period) {
			p.busy += busy - busyBefore
			p.watched += now.Sub(before)
		})
		busyBefore = busy
		before = now
	}
}
