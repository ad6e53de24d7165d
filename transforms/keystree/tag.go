package keystree

import (
	"sync"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
)

func newTag(c transforms.Credential) (transforms.Link, error) {
	p, seed, err := parseMemory(c.Memory)
	if err != nil {
		return nil, err
	}
	k := sharedKeys(seed)
	prove := func(nonces []byte) (ft, key []byte) {
		var a alphabet
		a.compute(k, nonces, p.bits)
		ft = make([]byte, 0, p.bits*draft.MACSize)
		for i := range p.bits {
			ft = append(ft, a.h(i, p.index>>(p.bits-1-i)&1)...)
		}
		return ft, authKey(nonces, c.Secret)
	}
	return &draft.Tag{Suite: suite, Prove: prove}, identitysolver.CheckSecret(c.Secret)
}

// latest holds the keys of the last tag that was made. The tags of one file all have
// the same, and so share one copy in memory.
var latest struct {
	mu   sync.Mutex // guards seed and keys
	seed [seedSize]byte
	keys *keys
}

func sharedKeys(seed [seedSize]byte) *keys {
	latest.mu.Lock()
	defer latest.mu.Unlock()
	if latest.keys == nil || latest.seed != seed {
		latest.seed = seed
		latest.keys = newKeys(seed)
	}
	return latest.keys
}
