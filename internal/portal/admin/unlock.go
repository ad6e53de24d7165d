package admin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/unlocks"
)

const (
	// unlockStoreTime is how long after the caller has asked a request may still be stored.
	unlockStoreTime = 5 * time.Second
	// unlockWait is how long a stored request's result is awaited. It is well above the 6 s after
	// which no lock is tried any more, so no door is unlocked after its caller has had an answer.
	unlockWait = 10 * time.Second
	// unlockPoll is the pause between two looks for the result.
	unlockPoll = 50 * time.Millisecond
	// maxUnlockKey is the most bytes in an idempotency key.
	maxUnlockKey = 255
)

// An UnlockRequest asks for a door to be unlocked once.
type UnlockRequest struct {
	// Door is an ID or a label.
	Door string
	// Key may be empty. For a day, the same caller's requests with the same key are one request.
	Key string
	// Asked is when the caller asked, which may be long ago if the database was slow to open.
	Asked time.Time
}

// UnlockDoor has a gateway unlock a door, and waits for the outcome. After an error, this call has
// opened nothing and never will. If the context ends, the request is withdrawn unless a gateway
// has taken it. It takes its own turns at the database.
func (s *Service) UnlockDoor(ctx context.Context, ask UnlockRequest) (Unlock, error) {
	if !isLine(ask.Key, maxUnlockKey) {
		return Unlock{}, Malformed.errorf("an idempotency key is one line of at most %d bytes", maxUnlockKey)
	}
	id := relay.Random()
	request, err := s.addUnlock(ctx, id, ask)
	switch {
	case err == nil, errors.Is(err, store.ErrUnconfirmed): // a gateway may see it
	case errors.Is(err, unlocks.ErrTooMany):
		return Unlock{}, Busy.mark(err)
	case errors.Is(err, unlocks.ErrKeyUsed):
		return Unlock{}, Conflict.mark(err)
	case errors.Is(err, context.DeadlineExceeded):
		return Unlock{}, fmt.Errorf("nothing was opened, since the database did not take the request within %v: %w",
			unlockStoreTime, err)
	default:
		return Unlock{}, err
	}
	repeated := request.ID != id
	request = s.awaitUnlock(ctx, request)
	if !request.State.Final() && !repeated {
		// The outcome matters more to the caller than a failure to note it.
		note := func(ctx context.Context) error { return s.unlocks.NoteSilence(ctx, request) }
		_ = s.withDatabaseUntil(context.WithoutCancel(ctx), time.Now().Add(time.Second), note)
	}
	return unlockOf(request, repeated, ctx.Err() != nil), nil
}

func (s *Service) addUnlock(ctx context.Context, id uint64, ask UnlockRequest) (added unlocks.Request, err error) {
	err = s.withDatabaseUntil(ctx, ask.Asked.Add(unlockStoreTime), func(ctx context.Context) error {
		door, err := s.FindDoor(ctx, ask.Door)
		if err != nil {
			return err
		}
		added, err = s.unlocks.Add(ctx, id, uint32(door), ask.Key)
		return err
	})
	return added, err
}

// awaitUnlock returns the last that it can learn of a request. It outlasts a database that fails, and
// a caller that has gone, since only the database can say that nothing was opened.
func (s *Service) awaitUnlock(caller context.Context, request unlocks.Request) unlocks.Request {
	stored := time.Now().Add(-request.Age)
	deadline := time.Now().Add(unlockWait)
	look := func(ctx context.Context) error {
		unwanted := caller.Err() != nil || time.Since(stored) >= unlocks.Window
		if unwanted && request.State == unlocks.Waiting {
			if err := s.unlocks.Withdraw(ctx, request.ID); err != nil {
				return err
			}
		}
		found, err := s.unlocks.Find(ctx, request.ID)
		if err == nil {
			request = found
		}
		return err
	}
	for !request.State.Final() {
		time.Sleep(unlockPoll)
		_ = s.withDatabaseUntil(context.WithoutCancel(caller), deadline, look)
		if time.Since(stored) >= unlockWait {
			break
		}
	}
	return request
}

func (s *Service) withDatabaseUntil(ctx context.Context, deadline time.Time, use func(context.Context) error) error {
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	return s.WithDatabase(ctx, use)
}
