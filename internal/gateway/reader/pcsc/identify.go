package pcsc

import (
	"context"
	"errors"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/apdu"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/ndef"
	"github.com/hip-portal/hip-portal/transforms"
)

// A lookup is catalog.First, unless a test has transforms of its own.
type lookup func(wanted func(transforms.Transform) bool) (transforms.Transform, bool)

// identify returns the tag that a card is, or false if it is foreign or has left.
func identify(ctx context.Context, card apdu.Card, first lookup) (reader.Tag, bool) {
	_, err := apdu.Send(ctx, card, apdu.SelectApplication(hipAID))
	if err == nil {
		transform, ok := catalog.First(speaksHIP)
		return reader.Tag{Transform: transform.Name, Link: hipLink{card}}, ok
	}
	_, refused := errors.AsType[apdu.Status](err)
	transform, ok := first(func(t transforms.Transform) bool { return t.NDEF })
	return reader.Tag{Transform: transform.Name, Link: ndefLink{card}}, refused && ok && ndef.Select(ctx, card) == nil
}

func speaksHIP(t transforms.Transform) bool { return t.Radio == nil && !t.NDEF }

// An ndefLink talks to a Type 4 tag, which has a URL and takes nothing.
type ndefLink struct{ card apdu.Card }

func (l ndefLink) Transceive(ctx context.Context, frame []byte) ([]byte, error) {
	if frame != nil {
		return nil, nil
	}
	return ndef.ReadURL(ctx, l.card)
}
