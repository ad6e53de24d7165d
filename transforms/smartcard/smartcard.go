// Package smartcard joins transforms to the reader drivers that carry APDUs. It finds out
// which transform a card belongs to, and puts a software tag on an emulated card.
//
// It has two kinds of card built in: the HIP applet, for every transform whose tags speak
// HIP, and the NFC Forum's Type 4 tag, for every transform with NDEF. Any other kind is
// described by its transform, in a transforms.Card.
package smartcard

import (
	"context"
	"errors"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/apdu"
	"github.com/hip-portal/hip-portal/transforms/internal/ndef"
)

// Identify returns the name of a card's transform, and the link that carries its frames.
// It returns false if the card is foreign or has left.
//
// It tries the HIP applet, then each transform with a Card in the order of the list, and
// last the NDEF application. So a card that has both a URL and commands of its own goes
// to the transform that knows the commands. Any transform whose tags speak HIP stands for
// all of those.
func Identify(
	ctx context.Context, card transforms.Transmit, list []transforms.Transform,
) (transform string, tag transforms.Link, ok bool) {
	p := &probe{card: card}
	_, err := apdu.Send(ctx, p.transmit, apdu.SelectApplication(hipAID))
	if i := slices.IndexFunc(list, hasHIPApplet); err == nil && i >= 0 {
		return list[i].Name, hipLink{card}, true
	}
	if _, refused := errors.AsType[apdu.Status](err); !refused {
		return "", nil, false
	}
	for _, t := range list {
		if t.Card == nil {
			continue
		}
		if tag, ok := p.recognize(ctx, t); ok {
			return t.Name, tag, true
		}
		if p.silent {
			return "", nil, false
		}
	}
	return p.identifyNDEF(ctx, list)
}

// Emulate puts a software tag on a card. Each call of powerUp returns that card as it is
// after a reset. Emulate returns false if the transform's tags are not cards.
func Emulate(t transforms.Transform, tag transforms.Link) (powerUp func() transforms.Transmit, ok bool) {
	switch {
	case t.Card != nil:
		return func() transforms.Transmit { return t.Card.Emulate(tag) }, true
	case t.NDEF:
		return func() transforms.Transmit { return apdu.Emulate(ndef.Applet(tag)) }, true
	case hasHIPApplet(t):
		return func() transforms.Transmit { return apdu.Emulate(hipApplet(tag)) }, true
	}
	return nil, false
}

func isNDEF(t transforms.Transform) bool { return t.NDEF }

func hasHIPApplet(t transforms.Transform) bool { return t.Radio == nil && !t.NDEF && t.Card == nil }
