package alarm

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// maxInFull is how many changes a queue keeps whatever follows them. Beyond those it keeps only the
	// last raising and the last ending of each subject, which give the portal the final state.
	maxInFull = 4096
	// maxChanges bounds the whole queue. It leaves room for the final state of 2,048 subjects.
	maxChanges = 2 * maxInFull
)

// A change waits for a portal. Its Age is set only when it leaves the queue.
type change struct {
	relay.AlarmChange
	at time.Time
}

// A Queue holds the changes that no portal has taken yet, in order. It is safe for concurrent use.
type Queue struct {
	log     *asynclog.Log
	run     uint64
	added   chan struct{} // wakes the courier
	unsaved chan struct{} // wakes the writer of the file

	mu       sync.Mutex // guards the rest
	changes  []change
	number   uint64 // of this run's last change
	dropping bool   // whether a change has been dropped since the queue was last empty
}

// NewQueue returns an empty queue.
func NewQueue(log *asynclog.Log) *Queue {
	return &Queue{log: log, run: relay.Random(), added: make(chan struct{}, 1), unsaved: make(chan struct{}, 1)}
}

func (q *Queue) add(door transforms.DoorID, f finding) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.number++
	c := change{at: f.at, AlarmChange: relay.AlarmChange{
		Run: q.run, Number: q.number, Kind: f.kind, Raised: f.raised, Door: uint32(door), Source: shorten(f.source),
	}}
	q.makeRoom(c)
	q.changes = append(q.changes, c)
	wake(q.added)
	wake(q.unsaved)
}

// shorten fits a source's name into a report. It keeps the end, where the sources of one line differ.
func shorten(source string) string {
	return strings.ToValidUTF8(source[max(len(source)-hip.MaxReaderName, 0):], "")
}

// makeRoom drops what a new change replaces in a queue that is full.
func (q *Queue) makeRoom(c change) {
	if len(q.changes) <= maxInFull {
		return
	}
	replaced := slices.IndexFunc(q.changes[maxInFull:], func(old change) bool {
		return old.Kind == c.Kind && old.Source == c.Source && old.Raised == c.Raised
	})
	if replaced < 0 && len(q.changes) < maxChanges {
		return
	}
	drop := maxInFull + max(replaced, 0)
	q.changes = slices.Delete(q.changes, drop, drop+1)
	if !q.dropping {
		q.log.Error("too many alarms wait for a portal, which will get only the first ones and the last of each source")
	}
	q.dropping = true
}

// Added gets a value after a change has been added.
func (q *Queue) Added() <-chan struct{} { return q.added }

// Len returns how many changes wait.
func (q *Queue) Len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.changes)
}

// Next returns as many of the first changes as fit into a report, with their present ages.
func (q *Queue) Next() (report relay.AlarmReport) {
	q.mu.Lock()
	defer q.mu.Unlock()
	size := 0
	for _, c := range q.changes {
		size += relay.AlarmChangeSize + len(c.Source)
		if size > relay.MaxAlarmReportSize {
			break
		}
		c.Age = time.Since(c.at)
		report = append(report, c.AlarmChange)
	}
	return report
}

// Settle forgets the last report of Next, which a portal has committed.
func (q *Queue) Settle(report relay.AlarmReport) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.changes = slices.Delete(q.changes, 0, len(report))
	q.dropping = q.dropping && len(q.changes) > 0
	wake(q.unsaved)
}

func (q *Queue) all() []change {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.changes)
}

func wake(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}
