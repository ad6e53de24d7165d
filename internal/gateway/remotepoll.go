package gateway

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/internal/relay"
)

const (
	// pollInterval is how often a gateway with locks asks for remote unlocks.
	pollInterval = 500 * time.Millisecond
	// pollTime bounds one question. It is below the age at which a lock drops a grant.
	pollTime = 2 * time.Second
	// pollRest is how long a portal that has failed, or is too old, loses its turns.
	pollRest = 10 * time.Second
	// lastResultsTime is how long a gateway that is stopping tries to report its results.
	lastResultsTime = time.Second
)

// An unlockPoller asks the portals for remote unlocks, since a portal cannot reach a gateway
// unasked. Each question has a goroutine, so a portal that hangs holds up no other. All else
// happens in the goroutine of serveUnlocks.
type unlockPoller struct {
	client  *Client
	unlocks *remoteUnlocks
	portals []polledPortal // one for each link
	turn    int            // the portal that was last asked in its turn
	latest  int            // the portal that has last answered
	heard   bool           // whether any has answered since the last tick

	asking  sync.WaitGroup
	replies chan unlockReply // has room for one from each portal
}

type polledPortal struct {
	asked    bool // a question is under way
	tooOld   bool
	failedAt time.Time
}

// An unlockReply is the end of one question.
type unlockReply struct {
	at     int // the portal
	notes  []relay.UnlockNote
	sent   time.Time
	offers relay.UnlockOffers
	err    error
}

// serveUnlocks runs the remote unlocks of the gateway's doors until the context ends.
func (g *Gateway) serveUnlocks(ctx context.Context) {
	if len(g.locks) == 0 {
		return
	}
	portals := len(g.Client.links)
	p := &unlockPoller{
		client: g.Client, unlocks: newRemoteUnlocks(g.locks, g.doorLog),
		portals: make([]polledPortal, portals), replies: make(chan unlockReply, portals),
	}
	defer p.asking.Wait()
	questions, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()

	p.tick(questions)
	for ctx.Err() == nil {
		p.step(questions, ticker.C, ctx.Done())
	}
	last, cancel := context.WithTimeout(questions, lastResultsTime)
	defer cancel()
	p.unlocks.stopClaiming()
	for last.Err() == nil && p.unlocks.unsettled() > 0 {
		p.step(questions, ticker.C, last.Done())
	}
}

// step waits for one event, or until stop is closed. Claims and results do not wait for a tick.
func (p *unlockPoller) step(ctx context.Context, ticks <-chan time.Time, stop <-chan struct{}) {
	select {
	case <-stop:
	case <-ticks:
		p.tick(ctx)
	case result := <-p.unlocks.results:
		p.unlocks.takeResult(result)
		p.ask(ctx, p.latest)
	case r := <-p.replies:
		if r.err != nil { // the reports of health log what is wrong with a portal
			p.portals[r.at] = polledPortal{tooOld: errors.Is(r.err, errTooOld), failedAt: time.Now()}
			return
		}
		p.portals[r.at], p.latest, p.heard = polledPortal{}, r.at, true
		p.unlocks.takeAnswer(r.notes, r.sent, r.offers)
		if len(p.unlocks.unsent) > 0 {
			p.ask(ctx, r.at)
		}
	}
}

// tick asks the portal whose turn it is. If none has answered since the last tick, it asks all
// that could.
func (p *unlockPoller) tick(ctx context.Context) {
	askAll := !p.heard
	p.heard = false
	for range p.portals {
		p.turn = (p.turn + 1) % len(p.portals)
		portal := p.portals[p.turn]
		resting := time.Since(portal.failedAt) < pollRest
		if portal.asked || resting && (portal.tooOld || !askAll) {
			continue
		}
		p.ask(ctx, p.turn)
		if !askAll {
			return
		}
	}
}

// ask sends a question to a portal, unless one is under way there.
func (p *unlockPoller) ask(ctx context.Context, at int) {
	if p.portals[at].asked {
		return
	}
	p.portals[at].asked = true
	r := unlockReply{at: at, notes: p.unlocks.notes(), sent: time.Now()}
	p.asking.Go(func() {
		r.offers, r.err = p.client.askForUnlocks(ctx, p.client.links[at], r.notes)
		p.replies <- r
	})
}

func (c *Client) askForUnlocks(ctx context.Context, l *link, notes []relay.UnlockNote) (relay.UnlockOffers, error) {
	packet, err := questionPacket(relay.UnlocksTopic, relay.UnlockQuestion{Process: c.stream, Notes: notes}.Append(nil))
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, pollTime)
	defer cancel()
	answer, err := c.questionAt(ctx, l, relay.UnlocksTopic, packet)
	if err != nil {
		return nil, err
	}
	return relay.ParseUnlockOffers(answer)
}
