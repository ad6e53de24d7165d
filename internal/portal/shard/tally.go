package shard

import (
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/identitysolver"
)

const (
	// beat is how often a solver says that it is still working on a scan.
	beat = 100 * time.Millisecond
	// A shard that has been silent this long is asked again, up to maxAsks times in
	// all. NATS picks one of its replicas each time.
	silence = 3 * beat
	maxAsks = 4
)

var errNoSolver = errors.New("no solver answers: start 'portal solver' on this database and NATS server")

// A tally gathers the answers to one equation.
type tally struct {
	timing identitysolver.Timing
	// revision is what the database's tags are known to have reached. An "absent"
	// from before it does not count.
	revision int64
	match    *answer
	// divisions holds the shards by their count. There are several while the table
	// is being divided anew, and any complete one can decide.
	divisions map[int][]progress
	anyone    progress // stands for the shards until one has answered
}

// A progress is what is known of one shard in one scan.
type progress struct {
	last    answer
	since   time.Time // when it was last asked or heard
	retries int
	lost    bool // it has been given up on
}

func newTally(timing identitysolver.Timing, now time.Time) *tally {
	return &tally{timing: timing, divisions: map[int][]progress{}, anyone: progress{since: now}}
}

// note takes an answer into account.
func (t *tally) note(a answer, now time.Time) {
	shards := t.divisions[a.from.Count]
	if shards == nil {
		shards = make([]progress, a.from.Count)
		for i := range shards {
			shards[i].since = t.anyone.since
		}
		t.divisions[a.from.Count] = shards
	}
	if a.status == found && t.match == nil {
		t.match = &a
	}
	// Two replicas may be at work, and one's beats must not undo the other's result.
	p := &shards[a.from.Index-1]
	if !t.settled(p.last) || t.provesAbsence(a) {
		p.last = a
		p.since = now
		p.lost = false
	}
}

// provesAbsence reports whether a shard has scanned all of its current tags in vain.
func (t *tally) provesAbsence(a answer) bool { return a.status == absent && a.value >= t.revision }

// settled reports whether asking the shard again after this answer is of no use.
func (t *tally) settled(a answer) bool {
	switch a.status {
	case working, cutOff:
		return false
	case absent:
		return t.provesAbsence(a)
	default:
		return true
	}
}

// overdue returns the shards to ask again, and gives up on those that have been
// asked enough. The zero Part stands for all.
func (t *tally) overdue(now time.Time) (again []Part) {
	check := func(p *progress, part Part) {
		switch {
		case p.lost || t.settled(p.last) || now.Sub(p.since) < silence:
			// It is not overdue.
		case t.match != nil || p.retries == maxAsks-1:
			p.lost = true
		default:
			p.since = now
			p.retries++
			again = append(again, part)
		}
	}
	if len(t.divisions) == 0 {
		check(&t.anyone, Part{})
	}
	for count, shards := range t.divisions {
		for i := range shards {
			check(&shards[i], Part{i + 1, count})
		}
	}
	return again
}

// awaits reports whether any of these shards may still give its last answer.
func (t *tally) awaits(shards []progress) bool {
	for _, p := range shards {
		if !p.lost && !t.settled(p.last) {
			return true
		}
	}
	return false
}

// outcome says whether the scan is over. If so without an error, match is set.
func (t *tally) outcome() (over bool, err error) {
	if t.match != nil {
		// Uniform timing waits for the slowest shard, or the delay would tell which
		// one has the tag.
		return t.timing == identitysolver.Fast || !t.awaits(t.divisions[t.match.from.Count]), nil
	}
	if len(t.divisions) == 0 {
		return t.anyone.lost, errNoSolver
	}
	over = true
	for count, shards := range t.divisions {
		if t.awaits(shards) {
			over = false
			continue
		}
		switch why := failure(count, shards); {
		case errors.Is(why, identitysolver.ErrNoMatch):
			return true, why
		case !errors.Is(err, identitysolver.ErrBusy): // "busy" outranks the failures of other divisions
			err = why
		}
	}
	return over, err
}

// failure says why a division that is not awaited any more has no match.
func failure(count int, shards []progress) error {
	why := identitysolver.ErrNoMatch
	for i, p := range shards {
		switch part := (Part{i + 1, count}); {
		case p.last.status == cutOff:
			return fmt.Errorf("shard %v has lost its database", part)
		case p.lost && p.last.status == absent:
			return fmt.Errorf("shard %v has not loaded the latest tags", part)
		case p.lost:
			return fmt.Errorf("shard %v does not answer", part)
		case p.last.status == busy:
			why = identitysolver.ErrBusy
		case p.last.status != absent:
			why = errors.New("a shard stopped the others, and then did not name its match")
		}
	}
	return why
}
