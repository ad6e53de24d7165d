package shard

import (
	"context"
	"errors"
	"time"
)

// checkInterval is how often a process tries all that it needs of NATS. A reload
// can withdraw a permission to publish, and NATS says so only when it is used.
const checkInterval = 2 * time.Second

var errUnchecked = errors.New("NATS has not yet confirmed the subscriptions")

// A probe is a message that tries a permission to publish. Its ID is zero, which
// no scan has, so its receivers ignore it.
type probe struct {
	topic   string
	message []byte
}

// requestProbe asks only the shard that is least likely to exist, since a solver of
// the first release does not know probes, and would scan for it.
var requestProbe = request{only: Part{maxShards, maxShards}}

// keepChecking keeps the bus's denials up to date until the context ends, and
// subscribes again where NATS has refused. It owns the listeners while it runs.
func (b *bus) keepChecking(ctx context.Context, listeners []*listener, probes []probe) {
	for {
		complete, err := b.check(ctx, listeners, probes)
		if err == nil && b.conn.LastError() == nil {
			b.conclude(complete) // at once, as NATS has objected to nothing on this connection
		}
		// The library hands over errors in a goroutine of its own, during this pause.
		select {
		case <-ctx.Done():
			return
		case <-time.After(checkInterval):
		}
		if err == nil {
			b.conclude(complete)
		}
	}
}

// check tries each permission, and returns when NATS has dealt with them all. It is
// not complete if it has left out a subscription.
func (b *bus) check(ctx context.Context, listeners []*listener, probes []probe) (complete bool, err error) {
	if !b.conn.IsConnected() {
		return false, errDisconnected
	}
	denied := b.denials.beginCheck()
	complete = true
	for _, l := range listeners {
		switch {
		case l.group != "" && denied[publishTo(answersTopic)]:
			// A solver that may not answer leaves the requests to its replicas.
			l.leave()
			complete = false
			b.confirmed.Store(false)
		case l.subscription == nil || denied[subscribeTo(l.topic)] || denied[moreSubscriptions]:
			l.leave()
			if err := l.join(); err != nil {
				return false, err
			}
		}
	}
	for _, p := range probes {
		if err := b.publish(p.topic, p.message); err != nil {
			return false, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, checkInterval)
	defer cancel()
	return complete, b.conn.FlushWithContext(ctx)
}

// conclude ends a check, once NATS has had the time to object to it.
func (b *bus) conclude(complete bool) {
	ended := b.denials.endCheck()
	if ended {
		b.log.Info("NATS has ended its denial")
	}
	b.confirmed.Store(complete)
}

// unusable says why a message would not get through, or is nil.
func (b *bus) unusable() error {
	if !b.conn.IsConnected() {
		return errDisconnected
	}
	return b.denials.err()
}
