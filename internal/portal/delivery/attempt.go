package delivery

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// maxDoubts is how often an event is sent with no verdict to show for it. A batch can
// also be halved 7 times, so the repository says yes to an event at most 10 times.
const maxDoubts = 3

// A repository is an *epcis.Repository, or a test's model of one.
type repository interface {
	Submit(ctx context.Context, document []byte) (job string, err error)
	Await(ctx context.Context, job string) error
}

// A parcel is the events of one document, which share their attempt.
type parcel struct {
	events []events.Found
	deliveries.Attempt
}

// isSpent reports whether the parcel is unconfirmed, and may not be sent again.
func (p *parcel) isSpent() bool { return !p.Arrived && p.Job == "" && p.Doubts >= maxDoubts }

// nextParcel returns the events at the start of a batch that can go together.
func (c *courier) nextParcel(ctx context.Context, batch []events.Found) (*parcel, error) {
	attempts, err := inTurn(ctx, c.Service, func(ctx context.Context) (map[int64]deliveries.Attempt, error) {
		return c.deliveries.Attempts(ctx, readIDs(batch))
	})
	first := attempts[batch[0].ReadID]
	n := 1
	for n < len(batch) && n != first.MaxEvents && attempts[batch[n].ReadID] == first {
		n++
	}
	return &parcel{batch[:n], first}, err
}

// attempt sends a parcel, or goes on following its job, and returns what went wrong. The
// outcome is in the parcel, and is stored too unless the parcel has arrived.
func (c *courier) attempt(ctx context.Context, to receiver, p *parcel) error {
	if p.Arrived || p.isSpent() {
		return nil
	}
	var verdict error
	if p.Job == "" {
		document, err := to.document(p.events)
		if err != nil {
			return err
		}
		// The doubt is stored first, so that it counts even if the portal dies or the
		// database fails before the answer is stored.
		p.Doubts++
		p.MaxEvents, p.Reason = len(p.events), "the portal was interrupted before it had stored the answer"
		if err := c.save(ctx, p); err != nil {
			p.Doubts--
			return err
		}
		p.Job, verdict = to.repository.Submit(ctx, document)
		if p.Job != "" {
			if err := c.save(ctx, p); err != nil {
				return err
			}
		}
	}
	if p.Job != "" {
		verdict = to.repository.Await(ctx, p.Job)
		if verdict != nil && ctx.Err() != nil {
			return ctx.Err() // the next holder of the lease follows the job
		}
	}
	p.note(verdict)
	if p.Arrived {
		return nil
	}
	if err := c.save(ctx, p); err != nil {
		return err
	}
	return verdict
}

// note applies the repository's verdict to the parcel's attempt.
func (p *parcel) note(verdict error) {
	refusal, refused := errors.AsType[*epcis.RefusedError](verdict)
	doubt, unconfirmed := errors.AsType[*epcis.UnconfirmedError](verdict)
	alone := len(p.events) == 1
	switch {
	case verdict == nil || refused && alone && refusal.Duplicate:
		p.Arrived = true
	case unconfirmed:
		p.Job, p.Reason = "", doubt.Reason
		if !doubt.RolledBack {
			p.Doubts = maxDoubts
		}
	case refused && !alone:
		p.Job, p.MaxEvents = "", (len(p.events)+1)/2
		if refusal.Partial {
			p.MaxEvents = 1 // each halving would store the good events once more
		} else {
			p.Doubts--
		}
	case refused && refusal.AfterYes:
		// The doubt stays. So does the job, which can be asked again in place of a new document.
		p.Reason = refusal.Reason
		if refusal.TooLarge {
			p.Job = ""
		}
	default: // there was no yes
		p.Doubts--
	}
}

func (c *courier) save(ctx context.Context, p *parcel) error {
	return c.record(ctx, func(ctx context.Context) error {
		return c.deliveries.SaveAttempt(ctx, c.delivery.Lease, readIDs(p.events), p.Attempt)
	})
}

// record stores what has become of a document. It insists for as long as the lease is
// held, and tries once even during a shutdown, since the document would otherwise be
// sent again.
func (c *courier) record(ctx context.Context, write func(context.Context) error) error {
	for pause := firstBackOff; ; pause = min(2*pause, longestBackOff) {
		writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.cfg.LeaseTime/3)
		err := write(writing)
		cancel()
		if err == nil || errors.Is(err, deliveries.ErrLeaseLost) || ctx.Err() != nil {
			return err
		}
		c.failures.Inc()
		c.log.Warn("a delivery cannot store its progress", zap.Error(err), zap.Duration("retry_in", pause))
		sleep(ctx, pause)
	}
}

func readIDs(batch []events.Found) []int64 {
	ids := make([]int64, len(batch))
	for i, found := range batch {
		ids[i] = found.ReadID
	}
	return ids
}
