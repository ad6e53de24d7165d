package identitysolver

import (
	"cmp"
	"context"
	"sync/atomic"
)

// CipherKeySize is the size of an XXTEA key, whose words are big-endian.
const CipherKeySize = 16

// cipherStep is how many segments make one step, so that it takes as long as a Table's.
const cipherStep = 4

// A Fragment is some bits of an XXTEA ciphertext: those of Want under Mask.
type Fragment struct{ Plain, Want, Mask [8]uint32 }

// A CipherTable holds XXTEA keys. Like a Table, it only grows, is ready when
// zero, and is safe for concurrent use.
type CipherTable struct{ shelf shelf }

// Add adds a key.
func (t *CipherTable) Add(id int64, key [CipherKeySize]byte) { t.shelf.add(id, key[:]) }

// Solve returns the ID of the key that gives the fragment, or ErrNoMatch, or the
// scheduler's error. It always tries every key, so its time does not tell which one matched.
func (t *CipherTable) Solve(ctx context.Context, scheduler *Scheduler, client string, f Fragment) (int64, error) {
	return t.solve(ctx, scheduler, client, bestKernel, &f)
}

func (t *CipherTable) solve(
	ctx context.Context, scheduler *Scheduler, client string, k *kernel, f *Fragment,
) (int64, error) {
	segments := t.shelf.snapshot()
	var match atomic.Pointer[int64]
	step := func(i int) (done bool) {
		ws, _ := workspacePool.Get().(*workspace)
		defer workspacePool.Put(ws)
		for _, s := range segments[i*cipherStep : min((i+1)*cipherStep, len(segments))] {
			for n := range (s.len() + groupSize - 1) / groupSize {
				for lane, differs := range f.compare(k, s.group(n), (*[8]row)(ws.w[:])) {
					if differs == 0 {
						match.Store(&s.ids[n*groupSize+lane])
					}
				}
			}
		}
		return false
	}
	steps := (len(segments) + cipherStep - 1) / cipherStep
	err := scheduler.Run(ctx, Job{Client: client, Steps: steps, Step: step})
	if id := match.Load(); err == nil && id != nil {
		return *id, nil
	}
	return 0, cmp.Or(err, ErrNoMatch)
}

// compare returns a word for each key of the group, which is zero if it matches.
func (f *Fragment) compare(k *kernel, g group, scratch *[8]row) []uint32 {
	if k != nil {
		k.xxtea(scratch, &g.rows[0], &f.Plain, &f.Want, &f.Mask)
		return scratch[0][:g.count]
	}
	for lane := range g.count {
		v, differs := f.Plain, uint32(0)
		XXTEA(v[:], &[4]uint32{g.rows[0][lane], g.rows[1][lane], g.rows[2][lane], g.rows[3][lane]})
		for p := range v {
			differs |= (v[p] ^ f.Want[p]) & f.Mask[p]
		}
		scratch[0][lane] = differs
	}
	return scratch[0][:g.count]
}
