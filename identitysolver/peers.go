package identitysolver

import (
	"context"
	"sync/atomic"
)

// Peers are the scans of other tables for the same Equation.
type Peers struct {
	// Timing can be Fast where the scheduler's is Uniform.
	Timing Timing
	// Tell is called at a match, before its result is held. It must not block.
	Tell func()
	// Done is set by the caller when a peer has the match. The scan then stops
	// with ErrNoMatch, which is held just as a match would be.
	Done atomic.Bool
}

// SolveAmong scans a table that has only some of the candidates, while peers scan
// the others. In all else it is like Solve.
func (t *Table) SolveAmong(
	ctx context.Context, scheduler *Scheduler, client string, eq Equation, peers *Peers,
) (Candidate, error) {
	search := newSearch(bestKernel, eq.Key, eq.FT[:], true)
	search.peers = peers
	return t.solve(ctx, scheduler, client, search)
}
