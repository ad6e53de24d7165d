package reader

import (
	"context"
	"fmt"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/transforms"
)

// HIP returns a link on which the tag speaks HIP, for this one presentation.
func (t Tag) HIP() (transforms.Link, error) {
	transform, err := catalog.Find(t.Transform)
	switch {
	case err != nil:
		return nil, err
	case transform.Radio == nil:
		return hipTag{t.Link}, nil
	}
	return transform.Radio(t.Link, t.Door)
}

// A hipTag is a tag that writes its own packets. The gateway's MAC will cover them
// just as it covers those that a radio half writes, and a portal tells the two
// apart only by their suite. So the tag must not name a radio half's suite: in
// those packets the portal believes the door and the timing.
type hipTag struct{ link transforms.Link }

func (t hipTag) Transceive(ctx context.Context, frame []byte) ([]byte, error) {
	answer, err := t.link.Transceive(ctx, frame)
	if err != nil {
		return nil, err
	}
	var p hip.Packet
	if err := p.Parse(answer); err != nil {
		return answer, nil // ESP, or something that the gateway will not forward
	}
	for suite := range p.Suites.All() {
		if !tagMayName(suite) {
			return nil, fmt.Errorf("it names suite %v, which only a gateway may name", suite)
		}
	}
	return answer, nil
}

// firstOwnSuite is where this project's numbers begin. Those below are the draft's,
// and no radio half has one.
const firstOwnSuite = 0x8000

// tagMayName reports whether a suite is one for tags that speak HIP. It refuses the numbers
// of our own that it does not know, since a newer portal may have given them to a radio half.
func tagMayName(suite hip.Suite) bool {
	transform, known := catalog.First(func(t transforms.Transform) bool { return t.Suite == suite })
	if known {
		return transform.Radio == nil
	}
	return suite < firstOwnSuite
}
