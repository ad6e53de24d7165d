package reader

import "context"

// A Kind is all that the command line knows of a driver. Each driver's package has
// a function that returns one.
type Kind struct {
	// Specs are the values of --reader that Open takes.
	Specs []Syntax
	// Open makes the driver for a value of --reader. It should leave connecting to the
	// driver's Run, since a reader may be plugged in later. If once is set, the driver
	// ends by itself: after one tag, or after each of a fixed set of tags.
	Open func(spec string, once bool) (Opened, error)

	// List finds the readers that are attached, without disturbing them. It is nil if
	// this kind cannot be listed.
	List func(ctx context.Context) ([]Attached, error)

	// Places are the values of emulate's --on that OpenStage takes. There are none
	// if this kind cannot be emulated.
	Places []Syntax
	// OpenStage starts an emulated reader. board is the value of --board, or empty.
	OpenStage func(ctx context.Context, place, board string) (Stage, error)
}

// A Syntax is one form of a flag's value.
type Syntax struct {
	// Prefix is the text before the value's first colon, such as "tcp". It chooses
	// the Kind, so no two kinds may have the same for one flag.
	Prefix string
	// Usage shows the whole form in help and errors, such as "tcp:HOST:PORT".
	Usage string
}

// Opened is a driver that is ready to run.
type Opened struct {
	Driver Driver
	// Reader is the name under which the driver presents its tags. It is empty if
	// the driver finds its readers, and their names, only as it runs.
	Reader string
	// Close is called when the driver is no longer needed. It may be nil.
	Close func() error
}

// Attached describes a reader that a Kind has found.
type Attached struct {
	// Spec is the value of --reader that chooses it.
	Spec string `json:"reader"`
	// Card is "present" or "absent", or empty if finding out would disturb the reader.
	Card string `json:"card,omitempty"`
}

// A UsageError is what Open and OpenStage return for a value that is malformed, so
// that the command exits as it does for any wrong flag.
type UsageError struct{ Err error }

func (e UsageError) Error() string { return e.Err.Error() }
func (e UsageError) Unwrap() error { return e.Err }
