package osdp

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// benchTries is how often a frame is sent on the bench.
const benchTries = 5

// A bench talks to one device, one command after the other.
type bench struct {
	conn *connection
	link
}

// openSession returns errWrongKey if the device has another key.
func (b *bench) openSession(ctx context.Context, key wire.Key) (err error) {
	for range benchTries {
		b.challenge(key)
		for err = nil; err == nil && b.session == nil; {
			_, err = b.exchange(ctx)
		}
		if !errors.Is(err, errSessionLost) {
			break
		}
	}
	return err
}

// ask returns the authentic reply to a command. The error for a refusal is a wire.NAK.
func (b *bench) ask(ctx context.Context, command wire.Frame) (wire.Frame, error) {
	b.seal(command)
	reply, err := b.exchange(ctx)
	if reason, refused := reply.Refusal(); refused {
		return reply, reason
	}
	return reply, err
}

// exchange sends the frame under way until it has a reply that another try would not change.
func (b *bench) exchange(ctx context.Context) (reply wire.Frame, err error) {
	for range benchTries {
		replyBy := b.conn.send(b.sent).Add(replyTime)
		if reply, err = b.await(ctx, replyBy); !worthRepeating(err) {
			break
		}
	}
	return reply, err
}

// await lets the whole time pass after a reply that is of no use, which gives a busy device a pause.
func (b *bench) await(ctx context.Context, replyBy time.Time) (wire.Frame, error) {
	failure := errSilent
	for time.Now().Before(b.conn.waitUntil(replyBy)) {
		select {
		case <-ctx.Done():
			return wire.Frame{}, ctx.Err()
		case <-b.conn.alive.Done():
			return wire.Frame{}, context.Cause(b.conn.alive)
		case <-time.After(time.Until(b.conn.waitUntil(replyBy))):
		case sealed := <-b.conn.replies:
			if !b.concerns(sealed) {
				continue
			}
			reply, err := b.open(sealed)
			if !worthRepeating(err) {
				return reply, err
			}
			failure = err
		}
	}
	return wire.Frame{}, failure
}
