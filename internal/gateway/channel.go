package gateway

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

// frameTime is how long a tag has for one message.
const frameTime = 2 * time.Second

// A route is the way from the portal that accepted a tag to that tag.
type route struct {
	link  *link
	relay hip.Relay
	spi   uint32 // under which the tag takes ESP packets, or zero
}

// Serve relays the messages of an accepted tag's secure channel, which it can
// neither read nor alter. It returns when the context ends, when the tag fails, or
// after idle without a message, unless that is zero.
func (c *Client) Serve(ctx context.Context, accepted Result, tag transforms.Link, idle time.Duration) error {
	r := accepted.route
	inbox, release := c.openInbox(r.relay.Presentation, r.spi)
	defer release()
	var quiet <-chan time.Time
	for {
		if idle > 0 {
			quiet = time.After(idle)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-quiet:
			return nil
		case got := <-inbox:
			if got.Status != hip.Message {
				continue
			}
			if err := c.relayMessage(ctx, accepted, tag, got); err != nil {
				return TagError{err}
			}
		}
	}
}

func (c *Client) relayMessage(ctx context.Context, accepted Result, tag transforms.Link, got answer) error {
	r := accepted.route
	ctx, cancel := context.WithTimeout(ctx, frameTime)
	defer cancel()
	reply, err := tag.Transceive(ctx, got.packet)
	var p hip.Packet
	switch {
	case err != nil:
		return err
	// With an SPI of zero, the tag could pass off any datagram as the gateway's.
	case len(reply) > 8 && len(reply) <= hip.MaxPacketSize && reply[0] == transforms.ESPFrame && binary.BigEndian.Uint32(reply[1:]) != 0:
		reply = reply[1:]
	// Under another HIT, it could answer for another tag at this gateway.
	case p.Parse(reply) == nil && p.Type == hip.Notify && p.Sender == accepted.HIT:
		r.relay.Stream, r.relay.Counter, r.relay.Ticket = c.stream, c.counter.Add(1), got.Ticket
		if reply, err = c.end.Seal(nil, reply, r.relay); err != nil {
			return err
		}
	default:
		return nil
	}
	_, _ = r.link.send(ctx, reply) // the portal will ask again
	return nil
}
