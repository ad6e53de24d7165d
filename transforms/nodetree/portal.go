package nodetree

import (
	"context"
	"fmt"
	"sync"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
	"github.com/hip-portal/hip-portal/transforms/internal/tree"
)

// A portal has a tree for each shape in use, so that a growing fleet can take a
// larger one and keep its old tags.
type portal struct {
	tree.Issuer
	keys *keys

	mu     sync.RWMutex // guards leaves and latest
	leaves map[shape]*identitysolver.Index
	latest shape // of the tag that was added last
}

// NewPortal returns the portal half. masterKey has 32 bytes and serves nothing else.
func NewPortal(masterKey []byte) transforms.Portal {
	k := newKeys(masterKey)
	keysAt := func(encoded []byte) ([]byte, bool) {
		at, ok := parsePlace(encoded)
		if !ok {
			return nil, false
		}
		return k.path(at), true
	}
	return &portal{
		Issuer: tree.Issuer{PlaceSize: placeSize, NewPlace: newPlace, Keys: keysAt},
		keys:   k,
		leaves: map[shape]*identitysolver.Index{},
		latest: defaultShape,
	}
}

// newPlace draws a leaf of the tree whose shape is the variant.
func newPlace(variant string) ([]byte, error) {
	s := defaultShape
	if variant != "" {
		_, _ = fmt.Sscanf(variant, "%dx%d", &s.depth, &s.arity)
		if fmt.Sprintf("%dx%d", s.depth, s.arity) != variant || !s.valid() {
			return nil, fmt.Errorf("the variant of node-tree is DEPTHxARITY, at most %dx%d, with %d to 2^40 leaves",
				maxDepth, maxArity, minLeaves)
		}
	}
	return place{s, draft.RandomBits() % uint64(s.leaves())}.append(nil), nil
}

func (p *portal) Add(tagID int64, r transforms.Record) error {
	at, ok := parsePlace(r.Detail)
	if !ok {
		return transforms.ErrBadRecord
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.latest = at.shape
	if p.leaves[at.shape] == nil {
		p.leaves[at.shape] = new(identitysolver.Index)
	}
	return p.leaves[at.shape].Add(at.leaf, tagID, r.Secret)
}

// Offer names the shape of the latest tag. Every tag answers with its own.
func (p *portal) Offer(*transforms.Exchange) ([]byte, error) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.latest.append(nil), nil
}

func (p *portal) Solve(_ context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	value, _ := i2t.Suites.Find(suite)
	s, ok := parseShape(value)
	if !ok {
		return transforms.Result{}, transforms.ErrBadParameter
	}
	nonces, err := draft.Nonces(x, i2t, int(s.depth+1)*draft.MACSize)
	if err != nil {
		return transforms.Result{}, err
	}
	match, ok := p.find(s, nonces, i2t.FT)
	if !ok {
		return transforms.Result{}, transforms.ErrUnknownTag
	}
	_, authKey := draft.Prove(nonces, match.Secret)
	return draft.Accept(x, i2t, match.ID, authKey)
}

// find follows the MACs of F-T from the root to a leaf, and tries the last on that leaf's tags.
func (p *portal) find(s shape, nonces, ft []byte) (match identitysolver.Candidate, ok bool) {
	p.mu.RLock()
	leaves := p.leaves[s]
	p.mu.RUnlock()
	if leaves == nil {
		return match, false
	}
	at := node{shape: s}
	for at.level < s.depth {
		i := p.keys.below(at).Find(nonces, [draft.MACSize]byte(ft))
		if i < 0 {
			return match, false
		}
		at = at.child(i)
		ft = ft[draft.MACSize:]
	}
	equation := identitysolver.Equation{Key: nonces, FT: [draft.MACSize]byte(ft)}
	match, err := identitysolver.Solve(leaves.Find(at.n), equation)
	return match, err == nil
}
