package admin

import (
	"fmt"

	"github.com/hip-portal/hip-portal/internal/store/unlocks"
	"github.com/hip-portal/hip-portal/transforms"
)

// An UnlockOutcome says what has come of a request.
type UnlockOutcome string

// The outcomes.
const (
	UnlockConfirmed    UnlockOutcome = "confirmed"
	UnlockFailed       UnlockOutcome = "failed"        // so the gateway says
	UnlockNotConfirmed UnlockOutcome = "not_confirmed" // a gateway may have taken it, and has not said more
	UnlockNotTaken     UnlockOutcome = "not_taken"
)

// An Unlock is what is known of a request when its caller stops waiting.
type Unlock struct {
	// Request is its number in the audit trail.
	Request string
	Door    transforms.DoorID
	Outcome UnlockOutcome
	Gateway string // the one that took it, if that is known
	// MayHaveOpened is false if it is certain that the request has opened nothing.
	MayHaveOpened bool
	// Repeated says that this is the outcome of an earlier request with the same key.
	Repeated bool
	// Explanation says all this in words, and what to check.
	Explanation string
}

func unlockOf(r unlocks.Request, repeated, callerLeft bool) Unlock {
	u := Unlock{Request: unlocks.Number(r.ID), Door: transforms.DoorID(r.Door), Gateway: r.Gateway, Repeated: repeated}
	switch r.State {
	case unlocks.Confirmed:
		u.Outcome, u.MayHaveOpened = UnlockConfirmed, true
		u.Explanation = fmt.Sprintf("gateway %s has unlocked door %s", u.Gateway, u.Door)
	case unlocks.Failed:
		u.Outcome, u.MayHaveOpened = UnlockFailed, true
		u.Explanation = fmt.Sprintf("gateway %s tried the lock of door %s, which failed or did not answer. "+
			"The door may be open all the same: check it, and see the gateway's log", u.Gateway, u.Door)
	case unlocks.Dropped:
		u.Outcome = UnlockFailed
		u.Explanation = fmt.Sprintf("gateway %s could not get the request to the lock of door %s in time, "+
			"so nothing was opened: see the gateway's log", u.Gateway, u.Door)
	case unlocks.Taken:
		u.Outcome, u.MayHaveOpened = UnlockNotConfirmed, true
		u.Explanation = fmt.Sprintf("gateway %s took the request, and no result has come. "+
			"Door %s may have opened: the audit trail will show a late result", u.Gateway, u.Door)
	case unlocks.Waiting:
		u.Outcome, u.MayHaveOpened = UnlockNotConfirmed, true
		u.Explanation = fmt.Sprintf("the database has not said whether a gateway took the request. "+
			"Door %s may have opened: the audit trail will show a late result", u.Door)
	case unlocks.Withdrawn:
		u.Outcome = UnlockNotTaken
		u.Explanation = fmt.Sprintf("no gateway took the request, so nothing was opened. Check that a gateway runs "+
			"with --door %s and a lock, that it may serve the door, and that it and its portal are of this release",
			u.Door)
		if callerLeft {
			u.Explanation = "the request was withdrawn before a gateway took it, so nothing was opened"
		}
	}
	if repeated {
		u.Explanation = "the key is that of an earlier request, which is not repeated: " + u.Explanation
	}
	return u
}
