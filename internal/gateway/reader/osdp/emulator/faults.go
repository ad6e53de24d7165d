package emulator

import (
	"math/rand/v2"
	"slices"
)

const maxNoise = 24 // bytes before one frame

// Faults are the shares of frames, from 0 to 1, to which something happens. They apply in both directions.
type Faults struct {
	// Loss is for frames of which nothing arrives.
	Loss float64
	// Damage is for frames in which a bit flips, or which break off.
	Damage float64
	// Noise is for frames that come after some random bytes.
	Noise float64
	// Seed chooses the frames. With the same seed, the same happens to the nth frame of each run.
	Seed uint64
}

// noise plays Faults. Its zero value leaves every frame alone.
type noise struct {
	Faults
	frames uint64
}

// disturb returns what arrives of a frame, and whether the frame in it has been damaged.
func (n *noise) disturb(frame []byte) (arrived []byte, damaged bool) {
	n.frames++
	random := rand.New(rand.NewPCG(n.Seed, n.frames))
	if random.Float64() < n.Loss {
		return nil, false
	}
	damaged = random.Float64() < n.Damage
	switch at := random.IntN(len(frame)); {
	case damaged && random.IntN(4) == 0:
		frame = frame[:at/2]
	case damaged:
		frame[at] ^= 1 << random.IntN(8)
	}
	if random.Float64() >= n.Noise {
		return frame, damaged
	}
	stray := make([]byte, 1+random.IntN(maxNoise))
	for i := range stray {
		stray[i] = byte(random.Uint32())
	}
	if random.IntN(2) == 0 {
		copy(stray, frame[:len(frame)/2]) // the worst noise looks like the beginning of a frame
	}
	return slices.Concat(stray, frame), damaged
}
