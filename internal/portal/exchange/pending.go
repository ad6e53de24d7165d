package exchange

import (
	"container/list"
	"crypto/sha256"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// waitTime is how long a tag has for each I2-T.
	waitTime = 5 * time.Second
	// keepTime is how long a verdict is kept for retransmissions. Past that, or
	// past maxFinished, a gateway is told to begin anew.
	keepTime    = 10 * time.Second
	maxFinished = 65536
	// maxRounds is the most I2-Ts in one exchange.
	maxRounds = 8
)

// An exchangeKey has the presentation and the attempt, so that a gateway can
// begin anew with the same HIT. Both are zero for a plain peer.
type exchangeKey struct {
	gateway      string
	hit          hip.HIT
	presentation uint64
	attempt      uint8
}

func keyOf(r *request) exchangeKey {
	return exchangeKey{r.gateway, r.hit, r.relay.Presentation, r.relay.Attempt}
}

// An exchange is waiting for an I2-T, being solved, or finished.
type exchange struct {
	transforms.Exchange
	key   exchangeKey
	plain bool
	r1t   []byte

	// These belong to the one goroutine that is solving.
	transform transforms.Transform
	next      transforms.Step
	solved    time.Time // when the last step returned

	// These are guarded by pending.mu.
	rounds   []round
	latest   request // the last copy of the I2-T that is being solved
	expires  time.Time
	awaiting *list.Element // the place in pending.waiting, if it is there
}

// A round is an I2-T with its answer, which is "working" at first.
type round struct {
	i2t    [sha256.Size]byte
	answer answer
}

// pending is the bounded table of exchanges. Those without a verdict count
// against their gateway's quota. It is safe for concurrent use.
type pending struct {
	limit, quota int

	mu                sync.Mutex
	exchanges         map[exchangeKey]*exchange
	waiting, finished list.List // each in the order of expiry
	open, openPlain   int
	openBy            map[string]int
}

func newPending(limit, quota int) *pending {
	return &pending{limit: limit, quota: quota, exchanges: map[exchangeKey]*exchange{}, openBy: map[string]int{}}
}

// begin adds x and returns it. If its key is taken, it returns the exchange that
// has the key. If there is no room it returns nil, and says why.
func (p *pending) begin(x *exchange, now time.Time) (*exchange, transforms.Refusal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire(now)
	switch earlier := p.exchanges[x.key]; {
	case earlier != nil:
		return earlier, transforms.Refusal{}
	case p.openBy[x.Gateway] >= p.quota:
		return nil, errQuota
	// Plain sources can be forged in any number, so they share half the table.
	case p.open >= p.limit, x.plain && 2*p.openPlain >= p.limit:
		return nil, errTableFull
	}
	p.exchanges[x.key] = x
	p.count(x, +1)
	p.await(x, now)
	return x, transforms.Refusal{}
}

// What take makes of an I2-T.
type arrival int

const (
	fresh       arrival = iota // the caller must solve it, and then call settle
	repeated                   // it has an answer already
	conflicting                // another I2-T has taken this step
	orphaned                   // there is no exchange
)

// take matches an I2-T, known by its digest, to its exchange.
func (p *pending) take(r *request, i2t [sha256.Size]byte, now time.Time) (arrival, *exchange, answer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire(now)
	x := p.exchanges[keyOf(r)]
	if x == nil {
		return orphaned, nil, answer{}
	}
	for _, earlier := range x.rounds {
		if earlier.i2t == i2t {
			if earlier.answer.status == hip.Working {
				x.latest = *r // the gateway may have a new address
			}
			return repeated, x, earlier.answer
		}
	}
	if x.awaiting == nil {
		return conflicting, x, answer{}
	}
	p.waiting.Remove(x.awaiting)
	x.awaiting, x.latest = nil, *r
	x.rounds = append(x.rounds, round{i2t, answer{status: hip.Working}})
	return fresh, x, answer{}
}

// settle stores the answer to the I2-T being solved, and returns whom to send it to.
func (p *pending) settle(x *exchange, a answer, now time.Time) request {
	p.mu.Lock()
	defer p.mu.Unlock()
	x.rounds[len(x.rounds)-1].answer = a
	if a.status == hip.Continue {
		p.await(x, now)
	} else {
		p.count(x, -1)
		x.expires = now.Add(keepTime)
		p.finished.PushBack(x)
	}
	return x.latest
}

// size is the number of exchanges without a verdict.
func (p *pending) size(now time.Time) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire(now)
	return p.open
}

func (p *pending) await(x *exchange, now time.Time) {
	x.expires, x.awaiting = now.Add(waitTime), p.waiting.PushBack(x)
}

func (p *pending) count(x *exchange, change int) {
	p.open += change
	if x.plain {
		p.openPlain += change
	}
	if p.openBy[x.Gateway] += change; p.openBy[x.Gateway] == 0 {
		delete(p.openBy, x.Gateway)
	}
}

func (p *pending) expire(now time.Time) {
	for x := front[exchange](&p.waiting); x != nil && !now.Before(x.expires); x = front[exchange](&p.waiting) {
		p.waiting.Remove(p.waiting.Front())
		p.count(x, -1)
		delete(p.exchanges, x.key)
	}
	for x := front[exchange](&p.finished); x != nil && (!now.Before(x.expires) || p.finished.Len() > maxFinished); x = front[exchange](&p.finished) {
		p.finished.Remove(p.finished.Front())
		delete(p.exchanges, x.key)
	}
}

// front returns the first value of a list, or nil.
func front[T any](l *list.List) *T {
	if l.Len() == 0 {
		return nil
	}
	v, _ := l.Front().Value.(*T)
	return v
}
