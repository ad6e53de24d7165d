package identitysolver

import (
	"crypto/sha1"
	"encoding/binary"
	"slices"
	"sync"
)

// A state is SHA-1's five words, or a digest, for each candidate in a group.
type state = [5]row

// A kernel is SHA-1 and XXTEA on whole groups, in one instruction set. _asm/ generates them.
//
// SHA-1's message schedule is linear. So expand needs only the words that differ
// between candidates, and compress adds the schedule of what they share.
type kernel struct {
	name                       string
	expand4, expand5, expand16 func(w *[80]row, message *row)
	compress                   func(out, in *state, w *[80]row, common *[80]uint32)
	compressFixed              func(out, in *state, wk *[80]uint32)
	xxtea                      func(v *[8]row, keys *row, plain, want, mask *[8]uint32)
}

// bestKernel is nil if the processor has none.
var bestKernel = append(kernels(), nil)[0]

// Kernel names the code that scans run on this processor.
func Kernel() string {
	if bestKernel == nil {
		return "portable"
	}
	return bestKernel.name
}

// What all candidates share, whatever the equation.
var (
	initialState = func() (s state) {
		for i, word := range [...]uint32{0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0} {
			for lane := range s[i] {
				s[i][lane] = word
			}
		}
		return s
	}()
	innerPadSchedule, outerPadSchedule = innerPad.schedule(), outerPad.schedule()
	labelSchedule                      = finalBlocks([]byte(ftLabel))[0].fixedSchedule()
	// endings holds SHA-1's padding for a message of each size.
	endings = func() (all [maxSecretSize + 1]ending) {
		for size := range all {
			blocks := finalBlocks(make([]byte, size))
			all[size].padding = blocks[0].schedule()
			if len(blocks) > 1 {
				all[size].overflow = new(blocks[1].fixedSchedule())
			}
		}
		return all
	}()
)

type ending struct {
	padding  [80]uint32
	overflow *[80]uint32 // a second block, if the length does not fit into the first
}

// keyedStates are HMAC's two hashes after their first block.
type keyedStates struct {
	inner, outer state
	wk           [80]uint32 // room for absorbKey, whose own variables a kernel would move to the heap
	key          block
	absorbed     bool // whether the states are those of key
}

// A workspace fits into the first-level cache. Its size and its lack of pointers
// make the allocator align it for the vectors.
type workspace struct {
	w                    [80]row
	digest, inner, outer state
}

var (
	keyedPool     = sync.Pool{New: func() any { return new(keyedStates) }}
	workspacePool = sync.Pool{New: func() any { return new(workspace) }}
)

func (k *kernel) absorbKey(key []byte) *keyedStates {
	padded := keyBlock(key)
	keyed, _ := keyedPool.Get().(*keyedStates)
	// Each level of a key tree is searched under the same key. That is r1 ‖ r2, which is no secret.
	if keyed.absorbed && keyed.key == padded {
		return keyed
	}
	keyed.key, keyed.absorbed = padded, true
	w := padded.schedule()
	fixSchedule(&keyed.wk, &w, &innerPadSchedule)
	k.compressFixed(&keyed.inner, &initialState, &keyed.wk)
	fixSchedule(&keyed.wk, &w, &outerPadSchedule)
	k.compressFixed(&keyed.outer, &initialState, &keyed.wk)
	return keyed
}

// mac leaves the HMAC of each secret of a group in ws.digest.
func (k *kernel) mac(ws *workspace, keyed *keyedStates, g group) {
	switch len(g.rows) {
	case 4:
		k.expand4(&ws.w, &g.rows[0])
	case 5:
		k.expand5(&ws.w, &g.rows[0])
	default:
		k.expand16(&ws.w, &g.rows[0])
	}
	end := &endings[g.secretSize]
	k.compress(&ws.digest, &keyed.inner, &ws.w, &end.padding)
	if end.overflow != nil {
		k.compressFixed(&ws.digest, &ws.digest, end.overflow)
	}
	k.finishHMAC(ws, &keyed.outer)
}

func (s *search) findVector(g group) int {
	k := s.kernel
	ws, _ := workspacePool.Get().(*workspace)
	defer workspacePool.Put(ws)

	k.mac(ws, s.keyed, g)
	if s.labelled {
		// The digest is the next key. Both of its pads share one expansion.
		k.expand5(&ws.w, &ws.digest[0])
		k.compress(&ws.inner, &initialState, &ws.w, &innerPadSchedule)
		k.compress(&ws.outer, &initialState, &ws.w, &outerPadSchedule)
		k.compressFixed(&ws.digest, &ws.inner, &labelSchedule)
		k.finishHMAC(ws, &ws.outer)
	}

	// One word rejects all but one in 2³² of the wrong candidates.
	first := binary.BigEndian.Uint32(s.want)
	words := ws.digest[0][:g.count]
	if !slices.Contains(words, first) { // which is much faster than a loop with a call in it
		return -1
	}
	for lane, word := range words {
		if word == first && s.confirms(g, lane) {
			return lane
		}
	}
	return -1
}

// finishHMAC replaces the inner digest by the outer one.
func (k *kernel) finishHMAC(ws *workspace, outer *state) {
	k.expand5(&ws.w, &ws.digest[0])
	k.compress(&ws.digest, outer, &ws.w, &endings[sha1.Size].padding)
}
