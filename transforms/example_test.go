package transforms_test

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/nodetree"
)

// A new tag proves itself to a transform's portal half, with no network or database
// between them.
func Example() {
	ctx := context.Background()
	transform := nodetree.Transform
	masterKey := make([]byte, 32)
	rand.Read(masterKey)
	portal := nodetree.NewPortal(masterKey)

	// The tag is programmed with a credential, and the portal keeps a record.
	credential := must(portal.Issue(transforms.Order{}))
	check(portal.Add(42, must(portal.Admit(credential))))
	tag := must(transform.NewTag(credential))

	// The tag begins with I1-T, under a random HIT.
	var i1t hip.Packet
	check(i1t.Parse(must(tag.Transceive(ctx, nil))))

	// The portal challenges it with R1-T.
	x := &transforms.Exchange{HIT: i1t.Sender, AskedSuites: i1t.Suites}
	rand.Read(x.R1[:])
	x.OfferedSuites = hip.Suites{}.Append(transform.Suite, must(portal.Offer(x)))
	r1t := hip.Packet{Type: hip.R1T, Receiver: x.HIT, RT: x.R1[:], Suites: x.OfferedSuites}

	// Only the portal can tell whose answer I2-T is.
	var i2t hip.Packet
	check(i2t.Parse(must(tag.Transceive(ctx, must(r1t.AppendBinary(nil))))))
	result := must(portal.Solve(ctx, x, &i2t))
	fmt.Println("tag", result.TagID)

	// The tag checks the portal's R2-T in turn.
	must(tag.Transceive(ctx, result.R2T))

	// A recording is no answer to another challenge.
	rand.Read(x.R1[:])
	_, err := portal.Solve(ctx, x, &i2t)
	fmt.Println(err)

	// Output:
	// tag 42
	// no enrolled tag gives this answer
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
