package identitysolver

import "crypto/sha1"

// An Equation is what a tag of the hmac transform answers:
//
//	FT = HMAC-SHA-1(HMAC-SHA-1(Key, secret), 00000001 ‖ "Type 0001 key")
type Equation struct {
	Key []byte // r1 ‖ r2
	FT  [sha1.Size]byte
}

const ftLabel = "\x00\x00\x00\x01Type 0001 key"

// A search looks for the secret that gives a MAC under a key. It can be used by
// several goroutines at once.
type search struct {
	key, want []byte
	// labelled says that the MAC is an Equation's FT, and not just HMAC(key, secret).
	labelled bool

	kernel *kernel // nil for the portable path
	keyed  *keyedStates
	peers  *Peers // nil unless other tables are scanned for the same secret
}

func newSearch(k *kernel, key, want []byte, labelled bool) *search {
	s := &search{key: key, want: want, labelled: labelled, kernel: k}
	if k != nil {
		s.keyed = k.absorbKey(key)
	}
	return s
}

// find returns the lane of the candidate that matches, or -1.
func (s *search) find(g group) int {
	if s.kernel == nil {
		return s.findPortable(g)
	}
	return s.findVector(g)
}

// release ends the search.
func (s *search) release() {
	if s.keyed != nil {
		keyedPool.Put(s.keyed)
	}
}
