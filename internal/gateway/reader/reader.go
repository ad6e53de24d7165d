// Package reader is the interface between a gateway and its readers. Each kind
// of reader has a driver in a package below this one.
package reader

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/transforms"
)

// A Driver operates one reader, or several of one kind.
type Driver interface {
	// Run presents each tag that arrives to the host. It returns when the
	// context ends, when no more tags can come, or with the host's error.
	Run(ctx context.Context, host Host) error
}

// A Host is the gateway, as its drivers see it. It is safe for concurrent use.
type Host interface {
	// Present runs a tag's exchange to its end. The fate of the tag is the
	// host's business: an error means that the driver must stop. The driver may
	// call stay, which is not nil exactly if the tag was accepted.
	Present(ctx context.Context, tag Tag) (stay Stay, err error)
	// Report tells how a reader is, whenever that may have changed. A nil fault
	// means that it works.
	Report(reader string, fault error)
}

// A Stay lets applications talk to a tag. It returns when the context ends, as it
// must when the tag leaves, or after idle without a message, unless that is zero.
type Stay func(ctx context.Context, idle time.Duration)

// A Tag is a tag that has arrived at a reader.
type Tag struct {
	Reader string
	// Transform names the protocol on the air. Any whose tags speak HIP stands
	// for all of those.
	Transform string
	// Door is where the tag is, if the driver knows.
	Door transforms.DoorID
	transforms.Link
}
