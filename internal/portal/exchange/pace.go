package exchange

import "time"

// Whatever its size, a commit costs the database as much as some dozens of reads do. Many
// portals that each commit without delay would fill it with small groups, and together
// record less than one. So a busy portal that finds the database congested lets its next
// group wait for the exchanges that are already under way.
const (
	// busyGroup is the smallest group after which a portal counts as busy.
	busyGroup = 8
	// congested is how much a commit must be delayed for the database to count as congested.
	congested = 4 * time.Millisecond
	// fullGroup is the size at which a group waits no longer.
	fullGroup = 64
	// longestLinger bounds the wait.
	longestLinger = 20 * time.Millisecond
)

// A pace tells from the times of commits how congested the database is.
type pace struct {
	// quickest is what a commit takes when the database has nothing else to do. It creeps
	// up, so that it follows a database which has moved further away.
	quickest time.Duration
}

// lingerAfter returns how long the next group may wait: twice as long as this commit was delayed.
func (p *pace) lingerAfter(size int, took time.Duration) time.Duration {
	p.quickest += p.quickest / 1024
	if p.quickest == 0 || took < p.quickest {
		p.quickest = took
	}
	delay := took - p.quickest
	if size < busyGroup || delay < congested {
		return 0
	}
	return min(2*delay, longestLinger)
}
