package gateway

import (
	"context"
	"slices"
	"time"
)

const (
	// upgradePause is how long a portal that does not know a courier's topic is left alone.
	upgradePause = time.Minute
	// flushTime is how long a gateway that stops tries to send what is left.
	flushTime = time.Second
)

// startCourier runs a courier in the background. finish closes its stop, and waits for it to
// return. Its context ends flushTime after that.
func startCourier(serving context.Context, run func(ctx context.Context, stop <-chan struct{})) (finish func()) {
	sending, abandon := context.WithCancel(context.WithoutCancel(serving))
	stop, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		run(sending, stop)
	}()
	return func() {
		defer abandon()
		close(stop)
		defer time.AfterFunc(flushTime, abandon).Stop()
		<-done
	}
}

// A rota says in which order one courier tries the portals.
type rota struct {
	client   *Client
	last     int         // the link that took the last delivery
	tooOldAt []time.Time // by link: when it last turned out not to know the courier's topic
}

func newRota(client *Client) rota {
	return rota{client: client, tooOldAt: make([]time.Time, len(client.links))}
}

// order returns the links to try. It keeps to one portal while that works, since a portal commits
// the batches of all its gateways together, and portals take turns.
func (r *rota) order() []int {
	var working, failed []int
	for i := range r.client.links {
		at := (r.last + i) % len(r.client.links)
		switch {
		case time.Since(r.tooOldAt[at]) < upgradePause:
		case r.client.links[at].failed.Load():
			failed = append(failed, at)
		default:
			working = append(working, at)
		}
	}
	return slices.Concat(working, failed)
}

// passOver leaves out a portal that is too old for a while, and reports whether that is news.
func (r *rota) passOver(at int) (first bool) {
	first = r.tooOldAt[at].IsZero()
	r.tooOldAt[at] = time.Now()
	return first
}
