package pcsc

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/apdu"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/ndef"
	"github.com/hip-portal/hip-portal/transforms"
)

// NewStage returns a stage that makes each tag a card on the slot of vpcd at this
// address, or on the first slot of this machine's if it is empty.
func NewStage(address string) reader.Stage {
	return stage{cmp.Or(address, "127.0.0.1:35963"), catalog.First}
}

type stage struct {
	address string
	first   lookup
}

func (stage) Spec() string { return "pcsc:Virtual PCD" }

// Close has nothing to release: a connection lasts as long as its Show.
func (stage) Close() error { return nil }

func (s stage) Show(ctx context.Context, tag reader.Tag, idle time.Duration) error {
	transform, known := s.first(func(t transforms.Transform) bool {
		return tag.Transform == "" || strings.EqualFold(t.Name, tag.Transform)
	})
	switch {
	case known && transform.NDEF:
		return insert(ctx, s.address, func() apdu.Applet { return ndef.Applet(tag.Link) }, idle)
	case known && speaksHIP(transform):
		return insert(ctx, s.address, func() apdu.Applet { return hipApplet(tag.Link) }, idle)
	}
	return reader.ErrCannotShow
}
