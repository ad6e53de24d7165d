// Package handshake joins a software tag to a portal half, with no network.
package handshake

import (
	"context"
	"crypto/rand"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/transforms"
)

// Begin runs an exchange as far as the tag's I2-T. It returns the portal's
// side of the exchange, and that packet.
func Begin(
	ctx context.Context, suite hip.Suite, portal transforms.Portal, tag transforms.Link,
) (*transforms.Exchange, *hip.Packet) {
	i1t := need.Packet(need.Must(tag.Transceive(ctx, nil)))
	x := &transforms.Exchange{Gateway: "dock", HIT: i1t.Sender, AskedSuites: i1t.Suites}
	rand.Read(x.R1[:])
	offered := hip.Suites{}.Append(suite, need.Must(portal.Offer(x)))
	r1t := hip.Packet{Type: hip.R1T, Receiver: x.HIT, RT: x.R1[:], Suites: offered}
	x.OfferedSuites = r1t.Suites
	return x, need.Packet(need.Must(tag.Transceive(ctx, need.Must(r1t.AppendBinary(nil)))))
}

// Enroll issues a tag and adds it to the portal half.
func Enroll(portal transforms.Portal, id int64, order transforms.Order) transforms.Credential {
	c := need.Must(portal.Issue(order))
	return need.Must(c, portal.Add(id, need.Must(portal.Admit(c))))
}
