package gateway

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

// ErrNoAnswer means that no portal gave a verdict in time.
var ErrNoAnswer = errors.New("no verdict from any portal")

// A TagError is a fault between the reader and the tag.
type TagError struct{ Err error }

func (e TagError) Error() string { return "tag: " + e.Err.Error() }
func (e TagError) Unwrap() error { return e.Err }

// A Result is the end of a presentation.
type Result struct {
	HIT hip.HIT
	// Verdict is hip.Continue if the tag broke off before there was one.
	Verdict hip.Status
	// Granted says that the portal which accepted the tag lets it through the door.
	Granted bool

	// undecidedDoor says that the portal which accepted the tag named no door.
	undecidedDoor bool
	route         route
}

// Present runs the exchange of a tag that has arrived at a reader with no door.
//
// A verdict can come with an error. With ErrNoAnswer, the verdict is "unavailable". With
// a TagError, there is a verdict if the tag left, or objected, after it had sent its proof.
func (c *Client) Present(ctx context.Context, reader string, tag transforms.Link) (Result, error) {
	return c.PresentAt(ctx, reader, 0, tag)
}

// PresentAt is Present for a reader at a door. Door zero is no door. The time limit is the
// same as elsewhere: only a [Gateway] hurries.
func (c *Client) PresentAt(
	ctx context.Context, reader string, door transforms.DoorID, tag transforms.Link,
) (Result, error) {
	return c.newPresentation(reader, door, tag).complete(ctx)
}

func (c *Client) newPresentation(reader string, door transforms.DoorID, tag transforms.Link) *presentation {
	return &presentation{
		client: c, tag: tag, arrival: time.Now(), timeout: c.timeout, faults: make([]error, len(c.links)),
		relay: hip.Relay{Presentation: relay.Random(), Reader: clip(reader, hip.MaxReaderName), Door: uint32(door)},
	}
}

// hurry gives the presentation the time limit of a door at which someone waits. It counts from when the
// tag answered, if that was before its presentation, so that no door opens for a tag that has long gone.
func (p *presentation) hurry(answered time.Time) {
	if !answered.IsZero() {
		p.arrival = answered
	}
	p.hurried = true
	p.timeout = min(p.timeout, doorTimeout)
}

func (p *presentation) deadline() time.Time { return p.arrival.Add(p.timeout) }

// complete gets the verdict, passes it on, and then ends the exchange with the tag.
func (p *presentation) complete(ctx context.Context) (Result, error) {
	limited, cancel := context.WithDeadline(ctx, p.deadline())
	defer cancel()
	var err error
	if p.i1t, err = p.fromTag(limited, nil); err != nil {
		return Result{}, err
	}
	inbox, release := p.client.openInbox(p.relay.Presentation, 0)
	defer release()
	p.inbox = inbox

	verdict, err := p.run(limited)
	_, byTag := errors.AsType[TagError](err)
	if err != nil && !byTag && ctx.Err() == nil {
		verdict = hip.Unavailable
		err = p.explainSilence()
	}
	verdict = p.resolveDoubts(ctx, verdict)
	if p.hurried && ctx.Err() == nil {
		verdict, err = p.keepDoorPromise(verdict, err)
	}
	result := Result{HIT: p.hit, Verdict: verdict, route: route{link: p.client.links[p.at], relay: p.relay, spi: p.spi}}
	if verdict == hip.Accepted {
		result.Granted = p.decision.Granted && p.decision.Door == p.relay.Door
		result.undecidedDoor = p.decision.Door == 0
	}
	if p.onResult != nil {
		p.onResult(result)
	}
	if verdict != hip.Accepted {
		p.abort(ctx)
		return result, err
	}
	if p.r2t == nil { // an inquiry has brought the verdict
		return result, err
	}
	if p.hurried { // nobody waits any more, so the tag gets the usual time
		limited, cancel = context.WithDeadline(ctx, p.arrival.Add(p.client.timeout))
		defer cancel()
	}
	if _, err := p.tag.Transceive(limited, p.r2t); err != nil {
		return result, TagError{err}
	}
	return result, nil
}

// keepDoorPromise makes "unavailable" of what has missed its time at a door.
func (p *presentation) keepDoorPromise(verdict hip.Status, err error) (hip.Status, error) {
	age := lock.Age(p.arrival)
	switch {
	case verdict == hip.Accepted && age > doorPromise:
		const late = "the verdict is too late for a door, %v after the tag: the gateway was held up or suspended"
		return hip.Unavailable, fmt.Errorf(late, age.Round(time.Millisecond))
	case verdict == hip.Continue && age >= p.timeout:
		return hip.Unavailable, err
	}
	return verdict, err
}

// abort tells a tag that needs to know that its exchange has failed.
func (p *presentation) abort(ctx context.Context) {
	aborter, ok := p.tag.(transforms.Aborter)
	if !ok {
		return
	}
	limit := patience
	if p.hurried {
		limit = min(limit, max(time.Until(p.deadline()), 0)+doorAbortTime)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	aborter.Abort(ctx)
}

// clip cuts text to a size, between two characters.
func clip(text string, size int) []byte {
	return []byte(strings.ToValidUTF8(text[:min(len(text), size)], ""))
}

// fromTag passes a frame to the tag and vets its answer. The packet parser
// refuses a RELAY, so a tag cannot speak as a gateway.
func (p *presentation) fromTag(ctx context.Context, frame []byte) ([]byte, error) {
	var got hip.Packet
	reply, err := p.tag.Transceive(ctx, frame)
	if err == nil {
		err = got.Parse(reply)
	}
	want := hip.I2T
	if frame == nil {
		want = hip.I1T
		p.hit = got.Sender
	}
	switch {
	case err != nil:
		return nil, TagError{err}
	case got.Type != want:
		return nil, TagError{fmt.Errorf("it sent %s where %s was due", got.Type, want)}
	case got.Sender != p.hit:
		return nil, TagError{errors.New("it changed its HIT during the exchange")}
	}
	p.spi, _ = got.ESPInfo.SPI()
	return reply, nil
}

// A presentation is one tag's time at a reader. All its attempts have the same
// HIT and number, so the portals record one read however many of them succeed.
type presentation struct {
	client  *Client
	tag     transforms.Link
	arrival time.Time
	timeout time.Duration // counted from arrival
	hurried bool
	// onResult, if set, is called as soon as there is a result, unless the tag has sent no I1-T. It must not wait.
	onResult func(Result)

	hit    hip.HIT
	i1t    []byte
	relay  hip.Relay
	inbox  <-chan *answer
	faults []error // by link
	at     int     // the index of the link of the last attempt
	spi    uint32
	doubts []doubt
	// decision is the answer to a proof, or to an inquiry, that gave the verdict.
	decision hip.Relay
	// r2t is the last packet for an accepted tag, if the portal's answer has brought one.
	r2t []byte
}
