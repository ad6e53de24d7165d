//go:build linux

package faults

import (
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

// A read is a row of the database.
type read struct {
	HIT, Reader string
	// Label is the tag's, and names the one reader that presents it.
	Label string
}

// audit ends a drill. It compares what the gateways were told with what the
// database holds, and then presents every tag once more.
func (s *site) audit() {
	s.awaitService()
	tally := map[string]int{}
	for _, g := range s.gateways {
		if status := g.stop(syscall.SIGTERM); status != 0 {
			s.t.Errorf("%s exited with %d", g.name, status)
		}
	}
	for _, g := range s.gateways {
		s.compare(g, tally)
		run(s.t, s.gatewayLine("run --once", g.name, g.files...))
	}
	var memory int
	for _, p := range s.portals {
		memory = max(memory, p.peakMemory())
	}
	figure("verdicts: %d accepted, %d unavailable, %d busy; peak memory of a portal: %d MiB",
		tally[accepted], tally[unavailable], tally["busy"], memory)
	if memory > maxMemory {
		s.t.Errorf("a portal took more than %d MiB", maxMemory)
	}
}

// compare checks a gateway's verdicts against its reads, and counts them in tally.
func (s *site) compare(g *gateway, tally map[string]int) {
	reads := map[string]read{}
	const stored = `SELECT encode(hit, 'hex'), reader, label
		FROM reads JOIN tags ON tags.id = tag_id WHERE gateway = $1`
	for _, r := range query(s.db, pgx.RowToStructByPos[read], stored, g.name) {
		if _, doubled := reads[r.HIT]; doubled {
			s.t.Fatalf("%s: two reads of %s", g.name, r.HIT)
		}
		if r.Label != r.Reader {
			s.t.Fatalf("%s: the read of %s at %s names a tag of %s", g.name, r.HIT, r.Reader, r.Label)
		}
		reads[r.HIT] = r
	}
	for _, v := range g.since(time.Time{}) {
		// "Unavailable" can have a read: the commit or its answer was lost on the way back.
		switch {
		case v.Verdict == rejected:
			s.t.Fatalf("%s: %s, an enrolled tag at %s, was rejected", g.name, v.HIT, v.Reader)
		case v.Verdict == accepted && reads[v.HIT].Reader != v.Reader:
			s.t.Fatalf("%s: %s was accepted at %s, and has no read there", g.name, v.HIT, v.Reader)
		}
		delete(reads, v.HIT)
		tally[v.Verdict]++
	}
	// Stopping the gateway can have cut short one exchange at each reader.
	if len(reads) > len(g.files) {
		s.t.Fatalf("%s: %d reads have no verdict", g.name, len(reads))
	}
}
