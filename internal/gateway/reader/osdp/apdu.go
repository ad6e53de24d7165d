package osdp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	// answerTime is the longest that ISO 14443 lets a card take over a command, unless it asks for more.
	answerTime = 5 * time.Second
	// lastAnswerTime is how long a reader has for the answer of a card that has left.
	lastAnswerTime = 500 * time.Millisecond
	// fetchPause keeps the polls for an answer from using up a core, on a line that takes no time.
	fetchPause = 2 * time.Millisecond
	// activeTime is how long a reader is asked to keep its card powered.
	activeTime = 5 * time.Second
)

var errCardSilent = errors.New("the reader has had no answer from the card")

// exchanges is the state of a slot's APDUs. An answer does not say which command it belongs to. So while
// the reader owes one, no other APDU is sent, even if nobody waits for it any more or the session has ended.
type exchanges struct {
	owed      bool
	owedUntil time.Time
	// asker waits for the answer that is owed.
	asker     *exchange
	nextFetch time.Time

	activeUntil  time.Time
	noKeepActive bool // the reader has refused it
}

// An exchange is one APDU. Its response is set before its outcome is sent.
type exchange struct {
	wanted   context.Context
	response []byte
	outcome  chan error
}

// transmit is the transforms.Transmit of a card. It runs in the card's goroutine.
func (s *slot) transmit(ctx context.Context, c *card, apdu []byte) ([]byte, error) {
	if size := frameSize(apdu); size > c.buffer {
		const tooLong = "a command for the card needs a frame of %d bytes, and the reader takes only %d"
		return nil, fmt.Errorf(tooLong, size, c.buffer)
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	frame := wire.SendAPDU(apdu)
	wanted, cancel := context.WithCancelCause(c.within)
	defer cancel(nil)
	defer context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })()
	e := &exchange{wanted: wanted, outcome: make(chan error, 1)}
	l := s.device.line
	if err := l.post(wanted, func() { s.ask(e, frame) }); err != nil {
		return nil, err
	}
	if err := l.outcomeOf(wanted, e.outcome); err != nil {
		return nil, err
	}
	return e.response, nil
}

func (s *slot) ask(e *exchange, frame wire.Frame) {
	d := s.device
	if e.wanted.Err() != nil { // as it has if the session has ended
		return
	}
	if s.owed {
		e.outcome <- errors.New("the card has not yet answered the last command")
		return
	}
	s.keepActive()
	d.enqueue(&command{
		Frame: frame, urgency: forCard, wanted: e.wanted,
		sending: func() { s.owed, s.owedUntil, s.asker = true, time.Now().Add(answerTime), e },
		done: func(_ wire.Frame, err error) {
			if reason, refused := errors.AsType[wire.NAK](err); refused {
				s.settle(nil, fmt.Errorf("the reader has refused a command for the card: %w", reason))
				s.enterMode() // which it may have left
			}
		},
	})
}

// keepActive is for the readers that switch their field off between two APDUs.
func (s *slot) keepActive() {
	if s.noKeepActive || time.Until(s.activeUntil) > activeTime/2 {
		return
	}
	s.activeUntil = time.Now().Add(activeTime)
	done := func(_ wire.Frame, err error) { _, s.noKeepActive = errors.AsType[wire.NAK](err) }
	s.device.enqueue(&command{Frame: wire.KeepActive(activeTime), urgency: forCard, done: done})
}

// fetched is called after each poll. The first poll for an answer goes out at once, and the others are paced.
func (s *slot) fetched(began time.Time) {
	if !s.owed {
		return
	}
	s.nextFetch = began.Add(fetchPause)
	if began.After(s.owedUntil) {
		s.settle(nil, errCardSilent)
	}
}

// settle ends the exchange that is under way, if there is one.
func (s *slot) settle(response []byte, err error) {
	if s.owed {
		s.asker.response = response
		s.asker.outcome <- err
		s.owed, s.asker, s.nextFetch = false, nil, time.Time{}
	}
}
