package smartcard

import (
	"context"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/ndef"
)

// A probe is a card that is being identified. It asks the card each question only once,
// however many transforms want the answer: reading a URL takes six APDUs, and moves the
// counter of a tag that makes a new URL each time.
type probe struct {
	card transforms.Transmit
	// silent says that a command has got no response. No other transform is then tried,
	// since each command to a stuck reader waits for its whole time limit.
	silent bool

	askedForNDEF, hasNDEF bool
	reading               *reading // nil until the URL has been read
}

// A reading is the outcome of reading a card's URL.
type reading struct {
	url []byte
	err error
}

func (p *probe) transmit(ctx context.Context, command []byte) ([]byte, error) {
	response, err := p.card(ctx, command)
	if err != nil {
		p.silent = true
	}
	return response, err
}

// selectNDEF reports whether the card has the NDEF application.
func (p *probe) selectNDEF(ctx context.Context) bool {
	if !p.askedForNDEF {
		p.askedForNDEF = true
		p.hasNDEF = ndef.Select(ctx, p.transmit) == nil
	}
	return p.hasNDEF
}

// readURL returns the URL of a card that has the NDEF application, or false if it
// cannot be read.
func (p *probe) readURL(ctx context.Context) (string, bool) {
	if p.reading == nil {
		url, err := ndef.ReadURL(ctx, p.transmit)
		p.reading = &reading{url, err}
	}
	return string(p.reading.url), p.reading.err == nil
}

// recognize offers the card to a transform with a Card. One that claims URLs never gets
// to send a command to a card whose URL it has not claimed.
func (p *probe) recognize(ctx context.Context, t transforms.Transform) (transforms.Link, bool) {
	if t.ClaimsURL == nil {
		return t.Card.Recognize(ctx, p.transmit, "")
	}
	if !p.selectNDEF(ctx) {
		return nil, false
	}
	url, ok := p.readURL(ctx)
	if !ok || !t.ClaimsURL(url) {
		return nil, false
	}
	return t.Card.Recognize(ctx, p.transmit, url)
}

// identifyNDEF gives a card with the NDEF application to the first NDEF transform that
// claims its URL. If the URL is foreign or unreadable, the first NDEF transform gets the
// card all the same: the exchange then fails, and tells the operator why.
func (p *probe) identifyNDEF(ctx context.Context, list []transforms.Transform) (string, transforms.Link, bool) {
	chosen := slices.IndexFunc(list, isNDEF)
	if chosen < 0 || !p.selectNDEF(ctx) {
		return "", nil, false
	}
	// With no choice to make, the URL is not read until a portal is ready for it.
	if slices.ContainsFunc(list[chosen+1:], isNDEF) {
		url, ok := p.readURL(ctx)
		claimant := slices.IndexFunc(list, func(t transforms.Transform) bool {
			return ok && t.NDEF && t.ClaimsURL != nil && t.ClaimsURL(url)
		})
		if claimant >= 0 {
			chosen = claimant
		}
	}
	return list[chosen].Name, &ndefLink{card: p.card, unused: p.reading}, true
}

// An ndefLink talks to a Type 4 tag, which gives its URL and takes no frame.
type ndefLink struct {
	card transforms.Transmit
	// unused is the reading by which the card was identified, if there was one. It
	// serves as the first answer, and each later answer is read afresh.
	unused *reading
}

func (l *ndefLink) Transceive(ctx context.Context, frame []byte) ([]byte, error) {
	if frame != nil {
		return nil, nil
	}
	if first := l.unused; first != nil {
		l.unused = nil
		return first.url, first.err
	}
	return ndef.ReadURL(ctx, l.card)
}
