package identitysolver

import (
	"iter"
	"slices"
	"sync"
)

const (
	// recentGroups is how many of a client's finds are remembered.
	recentGroups = 1024
	// The groups within reach of the latest few finds are tried next. That is a
	// thousand tags to either side, more than a pallet holds.
	neighbourhoods = 4
	reach          = 16
	// maxClients bounds the history. Past it, one client's is forgotten.
	maxClients = 4096

	likelySteps = (recentGroups + 2*reach*neighbourhoods) / segmentGroups
)

// A history holds the groups in which each client found a match, the latest
// first. A group is known by its number in the table.
type history struct {
	mu     sync.Mutex // guards the map; its slices never change
	recent map[string][]int32
}

func (h *history) found(client string, at int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	old, known := h.recent[client]
	if len(old) > 0 && old[0] == int32(at) {
		return
	}
	if h.recent == nil {
		h.recent = map[string][]int32{}
	}
	if !known && len(h.recent) == maxClients {
		for other := range h.recent {
			delete(h.recent, other)
			break
		}
	}
	// Scans may still hold the old slice.
	recent := append(make([]int32, 0, len(old)+1), int32(at))
	for _, g := range old {
		if g != int32(at) && len(recent) < recentGroups {
			recent = append(recent, g)
		}
	}
	h.recent[client] = recent
}

// An order divides one scan into steps that try each group once: likelySteps for
// the client's recent groups and their neighbours, then one for each segment.
type order struct {
	segments int
	// Both are worked out when a step first needs them. So a scan that has been
	// queued profits from those before it, and a quick one pays for little.
	recent func() []int32
	likely func() likely
}

type likely struct {
	groups []int32
	has    []bool // by group
}

func (h *history) order(client string, segments int) order {
	o := order{segments: segments}
	o.recent = sync.OnceValue(func() []int32 {
		h.mu.Lock()
		defer h.mu.Unlock()
		return h.recent[client]
	})
	o.likely = sync.OnceValue(func() likely { return withNeighbours(o.recent(), segments*segmentGroups) })
	return o
}

func withNeighbours(recent []int32, groups int) likely {
	l := likely{slices.Clip(recent), make([]bool, groups)}
	for _, g := range recent {
		if int(g) < groups {
			l.has[g] = true
		}
	}
	for _, centre := range recent[:min(len(recent), neighbourhoods)] {
		for distance := int32(1); distance <= reach; distance++ {
			for _, g := range [...]int32{centre + distance, centre - distance} {
				if g >= 0 && int(g) < groups && !l.has[g] {
					l.groups, l.has[g] = append(l.groups, g), true
				}
			}
		}
	}
	return l
}

func (o order) steps() int { return likelySteps + o.segments }

// step yields the groups of one step.
func (o order) step(i int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for n := i * segmentGroups; n < (i+1)*segmentGroups; n++ {
			// The history may know groups that were added after the scan was queued.
			if at, ok := o.nth(n); ok && at < o.segments*segmentGroups && !yield(at) {
				return
			}
		}
	}
}

// nth returns the group that has place n in the scan, or false if that place is empty.
func (o order) nth(n int) (at int, ok bool) {
	if recent := o.recent(); n < len(recent) {
		return int(recent[n]), true
	}
	likely := o.likely()
	if n < len(likely.groups) {
		return int(likely.groups[n]), true
	}
	at = n - likelySteps*segmentGroups
	return at, at >= 0 && !likely.has[at]
}
