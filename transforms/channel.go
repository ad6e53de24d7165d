package transforms

import "errors"

// MaxMessageSize is the most bytes in a message to a tag, and in its answer.
const MaxMessageSize = 1024

// ESPFrame is the first byte of a frame that holds an ESP packet, on a Link. It is
// ESP's protocol number, where a HIP packet has 59.
const ESPFrame = 50

// A Channel is the portal's end of a secure channel to a tag. One message is under
// way at a time. It is retransmitted as it is, and if it gets no answer the
// channel is not used again. So no nonce serves two plaintexts.
type Channel interface {
	// Seal returns the frame for the next message. Unless it is to be encrypted, it
	// is only authenticated.
	Seal(message []byte, encrypt bool) ([]byte, error)
	// Open returns the answer to the last message. After a Refusal, the real
	// answer may still come; after any other error it will not.
	Open(frame []byte) ([]byte, error)
	// SPI returns the SPI of the tag's packets, if the frames are ESP. If it is zero,
	// the frames travel as the F-T of a NOTIFY.
	SPI() uint32
}

// ErrMode means that a channel cannot encrypt a message, or cannot leave it in clear.
var ErrMode = errors.New("the channel cannot be used in this mode")
