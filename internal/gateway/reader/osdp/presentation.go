package osdp

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

// channelIdle ends a tag's secure channel. The reader looks for no other card until then, and the next
// person may be waiting.
const channelIdle = time.Second

// present runs in a card's own goroutine, and touches the slot only through the line's post.
func (s *slot) present(c *card) {
	d := s.driver
	post := func(f func()) { _ = d.line.post(context.Background(), f) } // fails only if the line has stopped
	serveChannel, wasTag, err := s.identifyAndPresent(c)
	last := err != nil || wasTag && d.once
	if serveChannel != nil && !last {
		post(s.endHurry)
		serveChannel(c.within, channelIdle)
	}
	post(func() {
		s.endHurry()
		s.presenting, s.finished, s.activeUntil = nil, last, time.Time{}
		s.proceed(time.Now())
	})
	if last {
		d.end(err)
	}
}

func (s *slot) endHurry() { s.hurryUntil = earlier(s.hurryUntil, time.Now().Add(verdictTime)) }

// identifyAndPresent returns an error only if the driver must stop.
func (s *slot) identifyAndPresent(c *card) (serveChannel reader.ChannelFunc, wasTag bool, err error) {
	d := s.driver
	var answered bool
	var failure error // of the last APDU
	direct := func(ctx context.Context, apdu []byte) (response []byte, err error) {
		response, failure = s.transmit(ctx, c, apdu)
		answered = answered || failure == nil
		return response, failure
	}
	transmit := direct // which changes once the card is known
	card := func(ctx context.Context, apdu []byte) ([]byte, error) { return transmit(ctx, apdu) }
	name, link, ok := smartcard.Identify(c.within, card, catalog.All())
	switch {
	case ok:
		transform, _ := catalog.Find(name)
		isApplet := transform.Radio == nil
		if isApplet {
			transmit = inParts(direct, partSize(c.buffer))
		}
		tag := reader.Tag{Reader: s.device.name, Transform: name, Stay: c.stay, Link: link}
		serveChannel, err = d.host.Present(d.running, tag) // A grant holds even if the card has left meanwhile.
		if !isApplet {
			serveChannel = nil // Only the applet has a channel, so other cards need not keep the reader.
		}
		return serveChannel, true, err
	case errors.Is(failure, reader.ErrLeft) || d.running.Err() != nil || c.zero && !answered:
	case failure == nil || errors.Is(failure, errCardSilent):
		d.show(reader.Denied, 0) // It is foreign, and may not even take APDUs.
	default:
		d.show(reader.Unavailable, 0)
	}
	return nil, false, nil
}
