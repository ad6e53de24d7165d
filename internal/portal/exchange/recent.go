package exchange

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/transforms"
)

// Refusals are kept by reason, so that a flood of one kind hides no other.
const keptPerReason = 10

// A Refused is a refusal with what is known of its sender.
type Refused struct {
	transforms.Refusal
	From            netip.Addr
	Gateway, Reader string
	TagID           int64 // zero unless the tag was identified
}

// A Run is a refusal that has happened once or more.
type Run struct {
	Refused
	Count int64
	Last  time.Time
}

type recentRefusals struct {
	mu       sync.Mutex
	byReason map[string][]Run // the oldest first
}

func (rr *recentRefusals) note(r *request, why transforms.Refusal, tagID int64, now time.Time) {
	run := Run{Refused{why, r.route.Remote.Addr().Unmap(), r.gateway, r.reader, tagID}, 1, now}
	rr.mu.Lock()
	defer rr.mu.Unlock()
	if rr.byReason == nil {
		rr.byReason = map[string][]Run{}
	}
	runs := rr.byReason[why.Reason]
	for i := len(runs) - 1; i >= 0; i-- {
		if runs[i].From == run.From && runs[i].Refused == run.Refused {
			run.Count += runs[i].Count
			runs = slices.Delete(runs, i, i+1)
			break
		}
	}
	if len(runs) == keptPerReason {
		runs = slices.Delete(runs, 0, 1)
	}
	rr.byReason[why.Reason] = append(runs, run)
}

func (rr *recentRefusals) all() (all []Run) {
	rr.mu.Lock()
	for _, runs := range rr.byReason {
		all = append(all, runs...)
	}
	rr.mu.Unlock()
	slices.SortFunc(all, func(a, b Run) int { return b.Last.Compare(a.Last) })
	return all
}

// RecentRefusals returns the last few of each reason, the newest first.
func (s *Server) RecentRefusals() []Run { return s.monitor.recent.all() }
