package osdp

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

const (
	// hurryTime is how long a card goes before other devices' routine, at most. A door waits no longer.
	hurryTime = 2 * time.Second
	// verdictTime keeps the line clear for the strike and the light, after a presentation.
	verdictTime = 50 * time.Millisecond
	// donePause is the least time between two "done" for a card that its reader keeps announcing.
	donePause = 250 * time.Millisecond
)

// A slot follows the cards at one reader.
//
// A card shows nothing by which it could be known again. Some readers announce it at every poll, or again
// after each "done", and some never say that it has left. So an announcement is of a new card only if the
// reader has said that the last one left, or has had nothing to say for gap. In doubt it is the old one:
// a second tap is better than a door that opens for nobody.
type slot struct {
	driver *driver
	device *device
	gap    time.Duration

	// card is the last one that was announced, until the reader says that it has left.
	card *card
	// lastSign is when that card last showed itself, or may have been made to. quiet is set a gap later.
	lastSign time.Time
	quiet    bool
	// saysLeft is set once the reader has said that a card has left.
	saysLeft bool
	// presenting is the card whose goroutine runs, or nil.
	presenting *card
	hurryUntil time.Time
	// held says that the reader has announced a card since it was last told "done".
	held     bool
	lastDone time.Time
	// finished is set when the one tag of --once has been presented.
	finished bool

	// announcements counts those since the mode was set.
	announcements int
	exchanges
}

// A card is one stay of a card at a reader.
type card struct {
	// zero says that it was announced with status 0, so that there may be no card at all.
	zero      bool
	presented bool
	// buffer is the longest frame that its reader takes.
	buffer int
	// within ends when no more APDUs can reach the card. stay may last longer.
	within, stay       context.Context
	endWithin, endStay context.CancelCauseFunc
}

func (c *card) end(cause, stayCause error) {
	c.endWithin(cause)
	c.endStay(stayCause)
}

func (s *slot) setUp() {
	s.activeUntil, s.noKeepActive, s.announcements = time.Time{}, false, 0
	s.enterMode()
}

func (s *slot) enterMode() {
	d := s.device
	d.enqueue(&command{Frame: wire.EnterTransparentMode(), done: func(_ wire.Frame, err error) {
		if _, refused := errors.AsType[wire.NAK](err); refused {
			d.setupFault = errNoTransparentMode
		}
		s.sign(time.Now()) // The reader may now announce a card that has been there all along.
	}})
}

func (s *slot) sign(now time.Time) { s.lastSign, s.quiet = now, false }

func (s *slot) observe(reply wire.Frame, now time.Time) {
	switch news, response := reply.Card(); news {
	case wire.CardAnswer:
		s.settle(response, nil)
	case wire.CardError:
		s.settle(nil, errCardSilent)
	case wire.CardNumber:
		s.refuseNumber(now)
	case wire.CardPresent, wire.CardStatusZero:
		s.announced(news == wire.CardStatusZero, now)
	case wire.NoNews:
	}
	s.proceed(now)
}

// announced takes status 0 for the end of a card that came with another status, and otherwise for a card.
func (s *slot) announced(zero bool, now time.Time) {
	s.announcements++
	old := s.card
	if zero && old != nil && !old.zero {
		old.end(reader.ErrLeft, reader.ErrLeft)
		s.card, s.held, s.saysLeft = nil, false, true
		s.owedUntil = earlier(s.owedUntil, now.Add(lastAnswerTime))
		return
	}
	if old == nil || s.quiet || old.zero && !zero {
		if old != nil {
			old.end(reader.ErrLeft, reader.ErrLeft)
		}
		s.card = &card{zero: zero, buffer: s.device.capabilities.Buffer}
		s.card.within, s.card.endWithin = context.WithCancelCause(s.driver.running)
		s.card.stay, s.card.endStay = reader.NewStay()
		s.device.lastNumber = time.Time{}
	}
	s.held = true
	s.sign(now)
}

// polled measures the gap by polls that brought no news, so that a line which stalls makes no card new.
func (s *slot) polled(reply wire.Frame, began time.Time) {
	s.fetched(began)
	if reply.Code != wire.ReplyACK || s.held || s.presenting != nil || began.Sub(s.lastSign) < s.gap {
		return
	}
	s.quiet = true
	if s.card != nil && !s.saysLeft {
		s.card.end(reader.ErrLostSight, reader.ErrLostSight)
	}
}

// proceed presents a new card, or tells the reader that the old one is done with, as soon as nothing
// else is under way.
func (s *slot) proceed(now time.Time) {
	d := s.device
	if s.presenting != nil || s.owed || !d.ready || d.line.stopping() {
		return
	}
	switch c := s.card; {
	case s.cardWaits():
		c.presented, s.presenting, s.hurryUntil = true, c, now.Add(hurryTime)
		d.line.presentations.Go(func() { s.present(c) })
	case s.held && now.Sub(s.lastDone) >= donePause:
		s.held, s.lastDone = false, now
		s.sign(now)
		d.enqueue(&command{Frame: wire.DoneWithCard(), done: func(wire.Frame, error) { s.sign(time.Now()) }})
	}
}

// cardWaits reports whether a card has been announced, and is yet to be presented.
func (s *slot) cardWaits() bool {
	return s.card != nil && !s.card.presented && !s.finished && s.card.within.Err() == nil
}

// loseCard ends the exchange with a card, which may still be there and is not read again.
func (s *slot) loseCard(cause error) {
	if s.card != nil {
		s.card.end(cause, reader.ErrLostSight)
	}
	s.hurryUntil = time.Time{}
}

// refuseNumber deals with a card that the reader has read by itself. The number goes nowhere.
func (s *slot) refuseNumber(now time.Time) {
	d := s.device
	repeated := now.Sub(d.lastNumber) < donePause
	d.lastNumber = now
	if repeated {
		return
	}
	d.report()
	d.show(signal{Signal: reader.Denied})
	s.enterMode()
}
