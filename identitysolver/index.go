package identitysolver

import (
	"encoding/binary"
	"slices"
	"sync"
)

// entryHeader precedes each secret in an Index: ID (8) | size of the secret (1).
const entryHeader = 9

// An Index holds candidates under keys that need not be unique, such as the
// leaves of a tree. It only grows. The zero value is empty, and all methods are
// safe for concurrent use.
type Index struct {
	mu sync.RWMutex // guards entries
	// A key's entries lie together, so that ten cost one cache miss and not ten.
	entries map[uint64][]byte
}

// Add adds a candidate under a key.
func (x *Index) Add(key uint64, id int64, secret []byte) error {
	if err := CheckSecret(secret); err != nil {
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.entries == nil {
		x.entries = map[uint64][]byte{}
	}
	entries := binary.LittleEndian.AppendUint64(slices.Grow(x.entries[key], entryHeader+len(secret)), uint64(id))
	x.entries[key] = append(append(entries, byte(len(secret))), secret...)
	return nil
}

// Find returns the candidates under a key. Their secrets must not be changed.
func (x *Index) Find(key uint64) []Candidate {
	x.mu.RLock()
	entries := x.entries[key]
	x.mu.RUnlock()
	found := make([]Candidate, 0, len(entries)/(entryHeader+16))
	for len(entries) > 0 {
		end := entryHeader + int(entries[entryHeader-1])
		found = append(found, Candidate{int64(binary.LittleEndian.Uint64(entries)), entries[entryHeader:end:end]})
		entries = entries[end:]
	}
	return found
}

// Solve returns the candidate that solves an equation, or ErrNoMatch. It is for
// the few candidates of a leaf, which it tries at once where there is a kernel.
func Solve(candidates []Candidate, eq Equation) (Candidate, error) {
	search := newSearch(bestKernel, eq.Key, eq.FT[:], true)
	defer search.release()
	for rest := candidates; len(rest) > 0; {
		g := group{rows: make([]row, rowsFor(len(rest[0].Secret))), secretSize: len(rest[0].Secret)}
		for ; g.count < min(len(rest), groupSize) && len(rest[g.count].Secret) == g.secretSize; g.count++ {
			g.put(g.count, rest[g.count].Secret)
		}
		if lane := search.find(g); lane >= 0 {
			return rest[lane], nil
		}
		rest = rest[g.count:]
	}
	return Candidate{}, ErrNoMatch
}
