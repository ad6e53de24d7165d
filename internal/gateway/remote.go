package gateway

import (
	"errors"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// maxRemoteUnlocks is how many requests may be between their claim and the commit of their result.
	maxRemoteUnlocks = 1024
	// settledMemory is how long a request is remembered after that. Portals offer it for 3 s.
	settledMemory = time.Minute
)

// remoteUnlocks is what one process knows of the requests to unlock its doors. It runs each at most
// once, and never after it has given a result for it. It belongs to one goroutine.
type remoteUnlocks struct {
	locks map[transforms.DoorID]*lock.Door
	log   *asynclog.Log
	// A request that is known is in one of these three.
	unsent  map[uint64]relay.UnlockStep // claims and results that no portal has answered
	running map[uint64]bool             // at their locks
	settled map[uint64]time.Time
	// results come from the locks. There is room for all, so no lock waits.
	results chan relay.UnlockNote
}

func newRemoteUnlocks(locks map[transforms.DoorID]*lock.Door, log *asynclog.Log) *remoteUnlocks {
	return &remoteUnlocks{
		locks: locks, log: log,
		unsent: map[uint64]relay.UnlockStep{}, running: map[uint64]bool{}, settled: map[uint64]time.Time{},
		results: make(chan relay.UnlockNote, maxRemoteUnlocks),
	}
}

// notes returns what the next question must say.
func (u *remoteUnlocks) notes() (notes []relay.UnlockNote) {
	for id, step := range u.unsent {
		if len(notes) == relay.MaxUnlocks {
			break
		}
		notes = append(notes, relay.UnlockNote{ID: id, Step: step})
	}
	return notes
}

// takeAnswer acts on the answer to a question that had some notes, and was first sent at a time.
func (u *remoteUnlocks) takeAnswer(notes []relay.UnlockNote, sent time.Time, offers relay.UnlockOffers) {
	maps.DeleteFunc(u.settled, func(_ uint64, at time.Time) bool { return time.Since(at) > settledMemory })
	for _, note := range notes {
		at := slices.IndexFunc(offers, func(o relay.UnlockOffer) bool { return o.ID == note.ID && o.Handed })
		switch {
		case u.unsent[note.ID] != note.Step: // another portal's answer was quicker
		case note.Step != relay.Claim:
			delete(u.unsent, note.ID)
			u.settled[note.ID] = time.Now()
		case at < 0:
			// An earlier copy of the claim may have won, and then the caller is waiting to hear this.
			u.unsent[note.ID] = relay.NotTried
		default:
			u.run(offers[at], sent)
		}
	}
	for _, offer := range offers {
		if u.wants(offer) {
			u.unsent[offer.ID] = relay.Claim
		}
	}
}

// wants reports whether a request is new, and is for one of this process's locks.
func (u *remoteUnlocks) wants(offer relay.UnlockOffer) bool {
	_, isUnsent := u.unsent[offer.ID]
	_, isSettled := u.settled[offer.ID]
	isNew := !isUnsent && !isSettled && !u.running[offer.ID]
	return isNew && u.unsettled() < maxRemoteUnlocks && u.locks[transforms.DoorID(offer.Door)] != nil
}

// run passes a request to its lock. The request was still open at some moment after its claim was
// sent, so the lock counts its age from then, however long the answer has taken.
func (u *remoteUnlocks) run(handed relay.UnlockOffer, claimed time.Time) {
	id := transforms.DoorID(handed.Door)
	door := u.locks[id]
	if door == nil {
		u.unsent[handed.ID] = relay.NotTried
		return
	}
	delete(u.unsent, handed.ID)
	u.running[handed.ID] = true
	door.Open(lock.Grant{Cause: lock.Remote, Arrival: claimed, Done: func(err error) {
		u.results <- relay.UnlockNote{ID: handed.ID, Step: resultOf(err)}
	}})
	u.log.Info("an admin has asked to unlock the door", zap.Stringer("door", id))
}

func resultOf(err error) relay.UnlockStep {
	switch {
	case err == nil:
		return relay.Unlocked
	case errors.Is(err, lock.ErrNotTried):
		return relay.NotTried
	}
	return relay.LockFailed
}

// takeResult takes what has come from the channel results.
func (u *remoteUnlocks) takeResult(result relay.UnlockNote) {
	delete(u.running, result.ID)
	u.unsent[result.ID] = result.Step
}

// stopClaiming gives up the claims that are unanswered, and leaves new requests to other processes.
func (u *remoteUnlocks) stopClaiming() {
	u.locks = nil
	for id, step := range u.unsent {
		if step == relay.Claim {
			u.unsent[id] = relay.NotTried
		}
	}
}

// unsettled returns how many requests have been claimed, and have no result at a portal yet.
func (u *remoteUnlocks) unsettled() int { return len(u.unsent) + len(u.running) }
