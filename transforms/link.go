package transforms

import "context"

// A Link carries frames to one tag, real or in software.
type Link interface {
	// Transceive sends a frame and returns the tag's answer, which is nil if it
	// has none. A nil frame asks the tag to begin an exchange. The caller owns
	// both slices afterwards, and makes one call at a time.
	Transceive(ctx context.Context, frame []byte) ([]byte, error)
}

// A Stateful is a software tag whose memory changes.
type Stateful interface {
	// Memory returns what its Credential must now hold. Saving it between any two
	// exchanges is enough: a tag that is one behind loses one read at worst.
	Memory() []byte
}

// A Retransmitter is a software tag whose radio acknowledges frames.
type Retransmitter interface {
	// Unacknowledged tells the tag that its last frame was lost. It returns what
	// the tag sends next, or nil if it gives up.
	Unacknowledged() []byte
}

// An Aborter is a radio link whose tag must be told that an exchange has failed.
type Aborter interface {
	Abort(ctx context.Context)
}

// A Line describes a tag that exchanges text on a serial line. Such a line has no
// frames, and nothing on it says when a tag comes or goes.
type Line struct {
	Baud int
	// AnswerSize returns the number of bytes with which the tag answers a text.
	AnswerSize func(text []byte) int
	// Probe returns what the tag shows of itself, and changes nothing.
	Probe func(ctx context.Context, tag Link) ([]byte, error)
}
