package exchange

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/unlocks"
)

var stateAfter = map[relay.UnlockStep]unlocks.State{
	relay.Unlocked: unlocks.Confirmed, relay.LockFailed: unlocks.Failed, relay.NotTried: unlocks.Dropped,
}

// takeUnlocks is the consultation about remote unlocks. It acts on the gateway's claims and
// results, and offers it the open requests for the doors that it may serve.
func (s *Server) takeUnlocks(ctx context.Context, gateway string, question []byte) ([]byte, error) {
	q, err := relay.ParseUnlockQuestion(question)
	if err != nil {
		return nil, codecRefusals[hip.ErrMalformed]
	}
	ctx, cancel := context.WithTimeout(ctx, unlocks.Window)
	defer cancel()
	requests := unlocks.New((*store.DB)(s.store))
	offers, err := takeNotes(ctx, requests, unlocks.Taker{Gateway: gateway, Process: q.Process}, q.Notes)
	if err != nil {
		return nil, fmt.Errorf("commit a step of a remote unlock: %w", err)
	}
	if len(offers) > 0 { // these must not wait for another query
		return offers.Append(nil), nil
	}
	latest := s.mirror.Latest()
	open, err := s.openUnlocks.asOf(ctx, requests, latest.Unlocks)
	if err != nil {
		return nil, fmt.Errorf("look for remote unlocks: %w", err)
	}
	for _, request := range open {
		door, _ := latest.Door(request.Door)
		mayServe := !door.Restricted || slices.Contains(door.Gateways, gateway)
		if mayServe && len(offers) < relay.MaxUnlocks {
			offers = append(offers, relay.UnlockOffer{ID: request.ID, Door: request.Door})
		}
	}
	return offers.Append(nil), nil
}

// takeNotes commits claims and results, and returns the requests that the claims have won.
func takeNotes(
	ctx context.Context, requests unlocks.Store, from unlocks.Taker, notes []relay.UnlockNote,
) (handed relay.UnlockOffers, _ error) {
	for _, note := range notes {
		if note.Step != relay.Claim {
			if err := requests.Settle(ctx, note.ID, from, stateAfter[note.Step]); err != nil {
				return nil, err
			}
			continue
		}
		door, taken, err := requests.Take(ctx, note.ID, from)
		if err != nil {
			return nil, err
		}
		if taken {
			handed = append(handed, relay.UnlockOffer{ID: note.ID, Door: door, Handed: true})
		}
	}
	return handed, nil
}

// openUnlocks remembers the open requests, so that a question needs no query unless the mirror has
// seen a new one. They are only offers: the database judges each claim. The zero value is ready for use.
type openUnlocks struct {
	mu       sync.Mutex // guards the fields, and is held while they are loaded
	counter  int64      // the value of Counters.Unlocks that they were loaded for
	loadedAt time.Time
	requests []unlocks.Request
}

// asOf returns the requests that may still be open, given the latest value of Counters.Unlocks.
func (o *openUnlocks) asOf(ctx context.Context, from unlocks.Store, counter int64) ([]unlocks.Request, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if counter != o.counter {
		requests, err := from.Open(ctx)
		if err != nil {
			return nil, err
		}
		o.counter, o.loadedAt, o.requests = counter, time.Now(), requests
	}
	expired := func(r unlocks.Request) bool { return r.Age+time.Since(o.loadedAt) > unlocks.Window }
	o.requests = slices.DeleteFunc(o.requests, expired)
	return slices.Clone(o.requests), nil
}

// asksForUnlocks reports whether a packet is a question about remote unlocks.
func asksForUnlocks(p *hip.Packet) bool {
	topic, _, _ := p.Suites.Only()
	return p.Type == hip.Notify && topic == relay.UnlocksTopic
}
