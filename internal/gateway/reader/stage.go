package reader

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/hip-portal/hip-portal/transforms"
)

// A Stage is the other end of a Driver: it puts software tags where real ones
// would be, so that an operator can rehearse without hardware.
type Stage interface {
	// Spec returns the value of --reader that finds the tags.
	Spec() string
	// Show puts a tag on the stage, and waits for a gateway to talk to it. It takes
	// the tag away once it has then been left alone for idle, and returns when the
	// next can come. It fails with ErrCannotShow for a kind of tag that it cannot carry.
	Show(ctx context.Context, tag Tag, idle time.Duration) error
	Close() error
}

// A CardStage is a Stage that can carry a smart card which is no tag yet.
type CardStage interface {
	// ShowCard is Show for a card. Each call of powerUp returns it as it is after a reset.
	ShowCard(ctx context.Context, powerUp func() transforms.Transmit, idle time.Duration) error
}

// A CrowdStage is a Stage for UHF tags, of which many are there at once. Its Spec has a line
// for each of its readers.
type CrowdStage interface {
	// ShowCrowd has the tags come, move and leave, until the context ends.
	ShowCrowd(ctx context.Context, crowd Crowd) error
}

// A Crowd is the tags for a CrowdStage, and how to show them.
type Crowd struct {
	Tags []CrowdTag
	// Stay is about how long a tag stays at one antenna.
	Stay time.Duration
	// Once ends the show when each tag has come and left.
	Once bool
	// Truth gets a JSON line when a stay begins, and when it ends.
	Truth io.Writer
	// Warn is told why the stage cannot reach its gateway.
	Warn func(error)
}

// A CrowdTag is a software tag of a transform with a Gen2. Its EPC is for the truth, even if the tag hides it.
type CrowdTag struct {
	EPC  string
	Link transforms.Link
}

// A DoorStage is a Stage with doors, at which an operator can act. Its Spec has a line for each.
type DoorStage interface {
	// Rehearse obeys the operator's commands until the context ends, or the tags' turns do.
	Rehearse(ctx context.Context, rehearsal Rehearsal) error
}

// A Rehearsal is the tags for a DoorStage, and the way to its operator.
type Rehearsal struct {
	// ShowInTurn gives the tags to the stage's Show, one after another. If Once is set, it ends by itself.
	ShowInTurn func(ctx context.Context) error
	Once       bool
	// Tags are for a stage on which the operator chooses them. Each stays until it has been left alone for Stay.
	Tags TagFile
	Stay time.Duration
	// Commands has one on each line.
	Commands io.Reader
	// Sights gets a JSON line for each thing that a person at a door would see or hear.
	Sights io.Writer
	// Warn is told why a command has failed.
	Warn func(error)
}

// A TagFile lends out software tags.
type TagFile interface {
	// Find returns the index of the tag with an EPC, or of the Nth tag for "#N".
	Find(name string) (int, error)
	// Use lends out a tag. Different tags can be used at once.
	Use(index int, use func(Tag) error) error
}

// ErrCannotShow means that a tag's protocol does not run on a stage.
var ErrCannotShow = errors.New("this kind of tag cannot be put there")
