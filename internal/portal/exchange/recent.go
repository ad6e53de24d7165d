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

// A Run counts the refusals that are alike in reason, sender and tag.
type Run struct {
	Refused
	Count int64
	Last  time.Time
}

// recentRefusals keeps the last runs of each reason. It is safe for concurrent use.
type recentRefusals struct {
	mu       sync.Mutex       // guards byReason
	byReason map[string][]Run // the oldest first
}

// note counts a refusal in its run, which becomes the newest of its reason.
func (rr *recentRefusals) note(r *request, why transforms.Refusal, tagID int64, now time.Time) {
	from := r.route.Remote.Addr().Unmap()
	run := Run{
		Refused: Refused{Refusal: why, From: from, Gateway: r.gateway, Reader: r.reader, TagID: tagID},
		Count:   1,
		Last:    now,
	}
	rr.mu.Lock()
	defer rr.mu.Unlock()
	if rr.byReason == nil {
		rr.byReason = map[string][]Run{}
	}
	runs := rr.byReason[why.Reason]
	for i := len(runs) - 1; i >= 0; i-- {
		// Comparing the address first saves comparing the texts.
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
