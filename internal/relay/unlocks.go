package relay

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/hip-portal/hip-portal/hip"
)

// UnlocksTopic is the topic of the questions in which a gateway asks for remote unlocks. Each
// question is an [UnlockQuestion], and its answer is [UnlockOffers].
const UnlocksTopic hip.Suite = 0xFFFD

// MaxUnlocks is the most notes in a question, and the most offers in an answer.
const MaxUnlocks = 64

const (
	processSize     = 8
	unlockNoteSize  = 8 + 1
	unlockOfferSize = 8 + 4 + 1
)

// ErrBadUnlocks means that a question about unlocks, or its answer, breaks the format.
var ErrBadUnlocks = errors.New("the message about unlocks is malformed")

// An UnlockStep says how far a gateway has come with a request.
type UnlockStep uint8

// The steps. All but the first are results.
const (
	Claim      UnlockStep = iota + 1 // the process asks to be the one that runs the request
	Unlocked                         // the lock has confirmed it
	LockFailed                       // the lock was tried and has not confirmed it, so it may be open
	NotTried                         // the process has not tried the lock, and never will
)

// An UnlockNote is what a gateway has to say about one request.
type UnlockNote struct {
	ID   uint64
	Step UnlockStep
}

// An UnlockQuestion asks which requests are open. Most have no notes.
//
//	process (8) | for each note: ID (8) | step (1)
type UnlockQuestion struct {
	// Process is drawn at random by each process, since several may share a gateway's key.
	Process uint64
	Notes   []UnlockNote
}

// Append appends the question to out. The caller keeps to MaxUnlocks.
func (q UnlockQuestion) Append(out []byte) []byte {
	out = binary.BigEndian.AppendUint64(out, q.Process)
	for _, note := range q.Notes {
		out = binary.BigEndian.AppendUint64(out, note.ID)
		out = append(out, byte(note.Step))
	}
	return out
}

// ParseUnlockQuestion decodes a question. Its only error is ErrBadUnlocks.
func ParseUnlockQuestion(wire []byte) (UnlockQuestion, error) {
	if len(wire) < processSize || !holdsUnlocks(wire[processSize:], unlockNoteSize) {
		return UnlockQuestion{}, ErrBadUnlocks
	}
	q := UnlockQuestion{Process: binary.BigEndian.Uint64(wire)}
	for entry := range slices.Chunk(wire[processSize:], unlockNoteSize) {
		note := UnlockNote{ID: binary.BigEndian.Uint64(entry), Step: UnlockStep(entry[8])}
		if note.Step < Claim || note.Step > NotTried {
			return UnlockQuestion{}, ErrBadUnlocks
		}
		q.Notes = append(q.Notes, note)
	}
	return q, nil
}

// An UnlockOffer is a request that the gateway may claim or, if it is Handed, must run.
type UnlockOffer struct {
	ID   uint64
	Door uint32
	// Handed is set only in the answer to a claim.
	Handed bool
}

// UnlockOffers answer a question. They also say that its results are committed, and that those of
// its claims which are not handed over have failed.
//
//	count (1) | for each offer: ID (8) | door (4) | handed (1)
type UnlockOffers []UnlockOffer

// Append appends the answer to out. The caller keeps to MaxUnlocks.
func (offers UnlockOffers) Append(out []byte) []byte {
	out = append(out, byte(len(offers)))
	for _, offer := range offers {
		var handed byte
		if offer.Handed {
			handed = 1
		}
		out = binary.BigEndian.AppendUint64(out, offer.ID)
		out = binary.BigEndian.AppendUint32(out, offer.Door)
		out = append(out, handed)
	}
	return out
}

// ParseUnlockOffers decodes an answer. Its only error is ErrBadUnlocks.
func ParseUnlockOffers(wire []byte) (UnlockOffers, error) {
	if len(wire) == 0 || len(wire) != 1+int(wire[0])*unlockOfferSize || !holdsUnlocks(wire[1:], unlockOfferSize) {
		return nil, ErrBadUnlocks
	}
	var offers UnlockOffers
	for entry := range slices.Chunk(wire[1:], unlockOfferSize) {
		handed := entry[12]
		if handed > 1 {
			return nil, ErrBadUnlocks
		}
		offers = append(offers, UnlockOffer{
			ID: binary.BigEndian.Uint64(entry), Door: binary.BigEndian.Uint32(entry[8:]), Handed: handed == 1,
		})
	}
	return offers, nil
}

// holdsUnlocks reports whether wire is at most MaxUnlocks whole entries of a size.
func holdsUnlocks(wire []byte, size int) bool {
	return len(wire)%size == 0 && len(wire) <= MaxUnlocks*size
}
