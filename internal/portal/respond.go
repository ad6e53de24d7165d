package portal

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// solveTime is how long a transform has for one I2-T. After that the verdict is
// "busy".
const solveTime = 5 * time.Second

// maxSolves is how often an I2-T is solved whose update of the tag keeps losing.
const maxSolves = 4

// respond answers an I2-T, at once if it is not the one that its exchange awaits.
func (s *Server) respond(ctx context.Context, r *request, wire []byte, now time.Time) {
	arrival, x, earlier := s.pending.take(r, sha256.Sum256(wire), now)
	// After "unavailable", only the database knows whether the commit went through.
	unknownHere := arrival == orphaned || arrival == repeated && earlier.status == hip.Unavailable
	if unknownHere && r.relay.Status == hip.Inquiry {
		s.answerInquiry(ctx, *r)
		return
	}
	switch arrival {
	case orphaned:
		s.turnAway(r, hip.Restart, errNoExchange)
	case conflicting:
		s.monitor.refused(r, errConflict)
	case repeated:
		s.monitor.repeated(r, hip.I2T)
		s.answer(r, earlier)
	case fresh:
		r, wire := *r, slices.Clone(wire)
		s.solving.Go(func() {
			var i2t hip.Packet
			_ = i2t.Parse(wire) // as before, but into the copy
			a, err := s.decide(ctx, &r, x, &i2t)
			if err != nil {
				a = answer{status: s.verdictOn(&r, err)}
			}
			if a.status != hip.Continue {
				s.monitor.decided(&r, x.transform, a.status, time.Since(now))
			}
			latest := s.pending.settle(x, a, time.Now())
			s.answer(&latest, a)
		})
	}
}

// decide solves an I2-T and, if that identifies a tag, commits the read.
func (s *Server) decide(ctx context.Context, r *request, x *exchange, i2t *hip.Packet) (answer, error) {
	if x.next == nil {
		if err := s.choose(x, i2t); err != nil {
			return answer{}, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, solveTime)
	defer cancel()
	step := x.next
	for range maxSolves {
		result, err := step(ctx, &x.Exchange, i2t)
		x.next = result.Next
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
		if err := s.commit(r, result); !errors.Is(err, errContended) {
			if err == nil && result.Channel != nil {
				s.sessions.open(*r, result.TagID, result.Channel, time.Now())
			}
			return answer{hip.Accepted, result.R2T}, err
		}
	}
	return answer{}, errContended
}

// choose finds the transform that the first I2-T has picked from R1-T.
func (s *Server) choose(x *exchange, i2t *hip.Packet) error {
	suite, _, ok := i2t.Suites.Only()
	if !ok {
		return transforms.ErrBadParameter
	}
	if _, offered := x.OfferedSuites.Find(suite); offered {
		for _, half := range s.halves {
			if half.Suite == suite {
				x.transform, x.next = half.Name, half.Solve
				return nil
			}
		}
	}
	return errUnknownSuite
}

func (s *Server) commit(r *request, result transforms.Result) error {
	proof := storage.Proof{
		HIT: r.hit, TagID: result.TagID, Presentation: r.relay.Presentation, Gateway: r.gateway, Reader: r.reader,
		Door: uint32(result.Door), Retries: result.Retries, Data: result.Data, Update: (*storage.Update)(result.Update),
	}
	if result.Channel != nil {
		proof.Portal = s.number
	}
	if r.plain() {
		proof.Presentation = relay.Random()
	}
	outcome, err := s.committer.commit(proof)
	switch {
	case err != nil:
		return err
	case outcome == storage.TagRevoked:
		return tagError{errRevokedTag, result.TagID}
	case outcome == storage.HITTaken:
		return tagError{errHITTaken, result.TagID}
	case outcome == storage.Withdrawn:
		return tagError{errWithdrawn, result.TagID}
	case outcome == storage.Outdated:
		return errContended
	case outcome == storage.Recorded && result.Retries > 0:
		s.monitor.retried.Inc()
	}
	return nil
}

// verdictOn counts and logs the error that ends an exchange.
func (s *Server) verdictOn(r *request, err error) hip.Status {
	why, refused := errors.AsType[transforms.Refusal](err)
	if !refused {
		s.monitor.failed(r, err)
		return hip.Unavailable
	}
	s.monitor.refused(r, why, detailsOf(err)...)
	if why == errDeadline || why == errSolverBusy || why == errContended {
		return hip.Busy
	}
	return hip.Rejected
}
