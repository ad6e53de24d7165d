package exchange

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// solveTime is how long a transform has for one I2-T. After that the verdict is
	// "busy".
	solveTime = 5 * time.Second
	// maxSolves is how often one I2-T is solved. It is solved again when another
	// exchange has changed the tag's state first, or an operator the rules of the doors.
	maxSolves = 4
	// rejectionTick is the least time that uniform timing allows for a commit.
	rejectionTick = 25 * time.Millisecond
)

// judge returns the answer to an I2-T, and counts it if it is a verdict. The answer
// is always valid. The error says why it refuses the tag, and has been logged.
func (s *Server) judge(
	ctx context.Context, r *request, x *exchangeState, i2t *hip.Packet, arrived time.Time,
) (answer, error) {
	x.solved = arrived
	a, err := s.decide(ctx, r, x, i2t)
	if err != nil {
		a = answer{status: s.verdictOn(r, err)}
	}
	if a.status == hip.Rejected && s.timing == identitysolver.Uniform {
		time.Sleep(time.Until(rejectionTime(arrived, x.solved)))
	}
	if a.status != hip.Continue {
		s.monitor.decided(r, x.transform.Name, a.status, time.Since(arrived))
	}
	return a, err
}

// rejectionTime is when "rejected" may leave. An unknown tag is refused by its
// transform, and a revoked one only by the commit, so an answer that left at once
// would tell a listener which it was. The first tick hides the differences between
// look-ups, and the second hides the commit.
func rejectionTime(arrived, solved time.Time) time.Time {
	return arrived.Add(solved.Sub(arrived).Truncate(rejectionTick) + 2*rejectionTick)
}

// decide solves an I2-T and, if that identifies a tag, commits the read.
func (s *Server) decide(ctx context.Context, r *request, x *exchangeState, i2t *hip.Packet) (answer, error) {
	if x.next == nil {
		if err := s.choose(x, i2t); err != nil {
			return answer{}, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, solveTime)
	defer cancel()
	step := x.next
	for range maxSolves {
		rules := s.mirror.Latest().Rules // all that follows goes by these, or by newer ones
		result, err := step(ctx, &x.Exchange, i2t)
		x.next = result.Next
		x.solved = time.Now()
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			return answer{}, errDeadline
		case errors.Is(err, identitysolver.ErrBusy):
			return answer{}, errSolverBusy
		case err != nil:
			return answer{}, err
		case result.Next != nil && len(x.rounds) == maxRounds:
			return answer{}, errTooManyRounds
		case result.Next != nil:
			return answer{hip.Continue, result.R2T}, nil
		}
		if err := checkResult(x.transform, result); err != nil {
			return answer{}, err
		}
		if err := checkDoor(x.Site, result); err != nil {
			return answer{}, err
		}
		err = s.commit(ctx, s.proofOf(r, result, x.site.found, rules))
		if errors.Is(err, errContended) {
			continue
		}
		if err != nil {
			return answer{}, err
		}
		if result.Channel != nil {
			s.sessions.open(*r, result.TagID, result.Channel, time.Now())
		}
		return answer{hip.Accepted, result.R2T}, nil
	}
	return answer{}, errContended
}

// choose finds the transform that the first I2-T has picked from R1-T.
func (s *Server) choose(x *exchangeState, i2t *hip.Packet) error {
	suite, _, ok := i2t.Suites.Only()
	if !ok {
		return transforms.ErrBadParameter
	}
	if _, offered := x.OfferedSuites.Find(suite); offered {
		for _, half := range s.halves {
			if half.Suite == suite {
				x.transform = half.Transform
				x.next = half.Solve
				return nil
			}
		}
	}
	return errUnknownSuite
}

// checkResult keeps a faulty transform from accepting a tag. The commit checks a
// grant only if the result names a door.
func checkResult(t transforms.Transform, result transforms.Result) error {
	switch {
	case result.TagID <= 0:
		return fmt.Errorf("the transform %s has named no tag", t.Name)
	case t.HasDoors != result.Door.Valid():
		return fmt.Errorf("the transform %s has named the door %q", t.Name, result.Door)
	}
	return nil
}

// checkDoor applies the door's rules to a tag that has proved itself. A transform may
// have asked for them already, to save itself the work, but nothing depends on that.
func checkDoor(site transforms.Site, result transforms.Result) error {
	if !result.Door.Valid() {
		return nil
	}
	_, err := site.Door(result.Door)
	if why, refused := errors.AsType[transforms.Refusal](err); refused {
		return tagError{why, result.TagID}
	}
	return err
}

// verdictOn returns the verdict for the error that ends an exchange, and counts and logs the error.
func (s *Server) verdictOn(r *request, err error) hip.Status {
	why, refused := errors.AsType[transforms.Refusal](err)
	if !refused {
		s.monitor.failed(r, err)
		return hip.Unavailable
	}
	identified, _ := errors.AsType[tagError](err) // its tag is zero unless one is known
	s.monitor.noteRefusal(r, why, identified.tagID, nil)
	if why == errDeadline || why == errSolverBusy || why == errContended {
		return hip.Busy
	}
	return hip.Rejected
}
