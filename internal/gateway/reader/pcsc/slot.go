package pcsc

import (
	"context"
	"errors"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
)

// A period lasts while a reader has the same stay and the same fault.
type period struct {
	stay  uint64 // zero without a card
	fault error
	ctx   context.Context // ends with the period
}

// A slot serves one reader, in a goroutine of its own.
type slot struct {
	run    *run
	health health
	next   chan period // holds only the latest

	// Only update uses these.
	stays   stays
	current period
	end     context.CancelFunc

	// served is the latest stay whose card needs no other try. Only the slot's
	// goroutine uses it.
	served uint64
}

// update begins a new period if the stay or the fault has changed. It never blocks.
func (s *slot) update(ctx context.Context, now condition) {
	stay := s.stays.follow(now)
	if s.end != nil {
		if stay == s.current.stay && errors.Is(now.fault, s.current.fault) {
			return
		}
		s.end()
	}
	ctx, s.end = context.WithCancel(ctx)
	s.current = period{stay, now.fault, ctx}
	select {
	case <-s.next:
	default:
	}
	s.next <- s.current
}

func (s *slot) serve(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case p := <-s.next:
			s.health.report(p.fault)
			if p.stay != 0 && p.stay != s.served {
				s.keepTrying(ctx, p)
			}
		}
	}
}

// keepTrying tries a card until it is served, the period ends, or another try would
// be of no use.
func (s *slot) keepTrying(ctx context.Context, p period) {
	_ = reader.Keep(p.ctx, s.health.report, func(func()) error {
		if err := s.try(ctx, p); err != nil {
			return err
		}
		return reader.Fatal{}
	})
}

// try connects to a card and reads it. It returns only an error that another try
// may mend: another program has the card for a moment, or the connection drops. A
// stuck reader is left alone, since each try would tie up one more of pcscd's
// threads, which all readers draw on.
func (s *slot) try(ctx context.Context, p period) error {
	connected, err := s.run.service.Connect(p.ctx, s.health.name)
	switch {
	case errors.Is(err, pcscd.ErrStuck):
		s.health.report(err)
		return nil
	case pcscd.CardsFault(err):
		return nil
	case err != nil:
		return err
	}
	defer connected.Close()
	s.health.report(nil)

	card := &watchedCard{card: connected, health: &s.health}
	stay := s.present(ctx, p, card)
	switch {
	case stay != nil:
		s.served = p.stay
		stay(p.ctx, 0)
	case card.failure == nil:
		s.served = p.stay
	case errors.Is(card.failure, pcscd.ErrDropped):
		return card.failure
	}
	return nil
}

// present returns a stay if the card is accepted and the run goes on. The exchange
// runs under ctx and not under the period's: a read that the portal has accepted
// must open its door, even if the card has left meanwhile.
func (s *slot) present(ctx context.Context, p period, card *watchedCard) reader.Stay {
	tag, ok := identify(p.ctx, card, s.run.first)
	if !ok {
		return nil
	}
	if s.run.Once {
		if taken := s.run.claimed.Swap(true); taken {
			return nil
		}
	}
	tag.Reader = s.health.name
	stay, err := s.run.host.Present(ctx, tag)
	if err == nil && s.run.Once {
		err = errDone
	}
	if err != nil {
		s.run.stop(err)
		return nil
	}
	return stay
}

// A watchedCard notes an APDU that gets no answer, and reports a reader that gets stuck.
type watchedCard struct {
	card    pcscd.Card
	health  *health
	failure error // the first
}

func (w *watchedCard) Transmit(ctx context.Context, command []byte) ([]byte, error) {
	response, err := w.card.Transmit(ctx, command)
	if w.failure == nil {
		w.failure = err
	}
	if errors.Is(err, pcscd.ErrStuck) {
		w.health.report(err)
	}
	return response, err
}
