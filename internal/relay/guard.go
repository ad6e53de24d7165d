package relay

import (
	"errors"
	"math"
	"time"

	"golang.zx2c4.com/wireguard/replay"

	"github.com/hip-portal/hip-portal/hip"
)

const (
	// TicketLifetime is how long a ticket stays valid, at least, after a portal
	// has sent it. It is valid for twice as long at most.
	TicketLifetime = 30 * time.Second
	// maxStreams is how many gateway processes may use one key with one ticket.
	maxStreams = 1024
)

// Why a Guard refuses a request.
var (
	ErrStale          = errors.New("the request has no valid ticket")
	ErrReplayed       = errors.New("the request has been seen before")
	ErrTooManyStreams = errors.New("too many processes use this key")
)

// A Guard lets each request pass once, so that a recorded one is useless.
//
// A request must show a ticket that this Guard drew lately, and the Guard
// remembers which counters it has seen for as long as that ticket is valid. So
// its memory is bounded, it needs no clock but its own, and a request is
// refused by every other portal and after a restart.
//
// The zero value is ready. It is not safe for concurrent use.
type Guard struct{ current, previous epoch }

// An epoch is one ticket, with the requests that have shown it.
type epoch struct {
	ticket  uint64
	started time.Time
	seen    map[uint64]map[uint64]*replay.Filter // by key ID, then by stream
}

// Ticket returns the ticket to put into answers. It draws a new one when that is due.
func (g *Guard) Ticket(now time.Time) uint64 {
	if now.Sub(g.current.started) >= TicketLifetime {
		g.previous = g.current
		g.current = epoch{ticket: Random(), started: now, seen: map[uint64]map[uint64]*replay.Filter{}}
	}
	return g.current.ticket
}

// Admit checks a request whose MAC has been verified.
func (g *Guard) Admit(r *hip.Relay, now time.Time) error {
	latest := g.Ticket(now)
	e := &g.current
	if r.Ticket != latest {
		e = &g.previous
		if r.Ticket != e.ticket || now.Sub(e.started) >= 2*TicketLifetime {
			return ErrStale
		}
	}
	streams := e.seen[r.KeyID]
	if streams == nil {
		streams = map[uint64]*replay.Filter{}
		e.seen[r.KeyID] = streams
	}
	filter := streams[r.Stream]
	if filter == nil {
		if len(streams) == maxStreams {
			return ErrTooManyStreams
		}
		filter = new(replay.Filter)
		streams[r.Stream] = filter
	}
	fresh := filter.ValidateCounter(r.Counter, math.MaxUint64) // which also marks the counter as seen
	if !fresh {
		return ErrReplayed
	}
	return nil
}
