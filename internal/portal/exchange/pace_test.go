package exchange

import (
	"testing"
	"time"
)

func TestAGroupWaitsOnlyWhenPortalAndDatabaseAreBusy(t *testing.T) {
	const ms = time.Millisecond
	var p pace
	for _, c := range []struct {
		name       string
		size       int
		took, want time.Duration
	}{
		{"a distant database", 100, 30 * ms, 0},
		{"a small delay", 100, 33 * ms, 0},
		{"few reads", busyGroup - 1, 90 * ms, 0},
		{"congestion", busyGroup, 36 * ms, 12 * ms},
		{"a stall", 100, 900 * ms, longestLinger},
	} {
		if got := p.lingerAfter(c.size, c.took).Round(ms); got != c.want {
			t.Errorf("%s: the next group waits %v, want %v", c.name, got, c.want)
		}
	}
	for range 1000 {
		p.lingerAfter(100, 60*ms)
	}
	if got := p.lingerAfter(100, 60*ms); got != 0 {
		t.Errorf("long after the database has moved away, a group waits %v", got)
	}
}

// committerWith returns the committer of a portal that has so many exchanges under way.
func committerWith(underWay int) *committer {
	table := newPending(underWay, underWay)
	for n := range underWay {
		_, _, _ = table.begin(&exchangeState{key: exchangeKey{presentation: uint64(n)}}, time.Now().Add(time.Hour))
	}
	return newCommitter(Parts{}, nil, table)
}

func TestLingeringEndsWhenNothingIsLeftToWaitFor(t *testing.T) {
	for name, c := range map[string]struct{ underWay, queued, want int }{
		"a lone read":        {1, 0, 1},
		"all have arrived":   {5, 4, 5},
		"the group is full":  {500, fullGroup + 9, fullGroup + 10},
		"the portal's limit": {500, maxGroup, maxGroup},
	} {
		committer := committerWith(c.underWay)
		for range c.queued {
			committer.queue <- new(commitCall)
		}
		if got := len(committer.gather([]*commitCall{{}}, time.Now().Add(time.Hour))); got != c.want {
			t.Errorf("%s: the group has %d, want %d", name, got, c.want)
		}
	}
	if got := len(committerWith(2).gather([]*commitCall{{}}, time.Now().Add(time.Millisecond))); got != 1 {
		t.Errorf("a group that is due has %d, want 1", got)
	}
}
