package openbouncer

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

const (
	// computeTime lets the tag finish its encryption, which the paper gives 42 ms.
	computeTime = 43 * time.Millisecond
	// maxRuns bounds the runs for one R1-T, when responses keep getting lost.
	maxRuns = 8
)

type radio struct {
	tag  transforms.Link
	door transforms.DoorID
}

func newRadio(tag transforms.Link, door transforms.DoorID) (transforms.Link, error) {
	if !door.Valid() {
		return nil, errors.New("an OpenBouncer tag needs a door: give the reader one with --door")
	}
	return &wrap.Link{Suite: suite, SuiteValue: doorBytes(door), Challenge: radio{tag, door}.challenge}, nil
}

// challenge runs the protocol until the tag's RESPONSE arrives.
//
// Only the salt of HELLO goes on to the portal. The published firmware puts a counter
// into its tail, and another in place of the retry counter, and both would identify the
// tag. So the runs that had to be abandoned are counted here.
func (r radio) challenge(ctx context.Context, r1, _ []byte) (rt, ft []byte, err error) {
	greeting, _, err := r.ask(ctx, nil)
	if err != nil {
		return nil, nil, err
	}
	for abandoned := range maxRuns {
		if greeting.command != hello {
			break
		}
		offsets := randomOffsets()
		got, took, err := r.run(ctx, r1, offsets)
		if err != nil {
			return nil, nil, err
		}
		if got.command == response {
			// The time is rounded up, so that rounding never helps a relay.
			microseconds := uint32(min((took + time.Microsecond - 1).Microseconds(), math.MaxUint32))
			ft = binary.BigEndian.AppendUint32(slices.Concat(offsets[:], got.tail[:]), microseconds)
			return slices.Concat(greeting.head[:], got.head[:]), append(ft, byte(abandoned)), nil
		}
		greeting = got
	}
	return nil, nil, errors.New("it sends no RESPONSE")
}

// run returns a RESPONSE or, if that was lost, the HELLO of the tag's next run.
func (r radio) run(ctx context.Context, r1 []byte, offsets [picks]byte) (frame, time.Duration, error) {
	door := [4]byte(doorBytes(r.door))
	first := frame{command: setup, head: door, tail: [8]byte(challengeOf(r1))}
	if _, err := r.tag.Transceive(ctx, first.bytes()); err != nil {
		return frame{}, 0, err
	}
	select {
	case <-time.After(computeTime):
	case <-ctx.Done():
		return frame{}, 0, ctx.Err()
	}
	return r.ask(ctx, frame{challenge, blockSize, door, offsets}.bytes())
}

// ask sends a frame, and returns the tag's answer and the time that it took.
func (r radio) ask(ctx context.Context, wire []byte) (frame, time.Duration, error) {
	sent := time.Now()
	answer, err := r.tag.Transceive(ctx, wire)
	took := time.Since(sent)
	if err != nil {
		return frame{}, 0, err
	}
	f, err := parseFrame(answer)
	return f, took, err
}

// randomOffsets draws distinct offsets. The gateway does that, and not the portal: offsets
// that crossed the network early would let a relay fetch the answer in advance.
func randomOffsets() (offsets [picks]byte) {
	for n := 0; n < picks; {
		rand.Read(offsets[n : n+1])
		offsets[n] %= blockSize
		if !slices.Contains(offsets[:n], offsets[n]) {
			n++
		}
	}
	return offsets
}
