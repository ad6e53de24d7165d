package nodetree

import (
	"slices"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
)

func newTag(c transforms.Credential) (transforms.Link, error) {
	p, path, err := parseMemory(c.Memory)
	if err != nil {
		return nil, err
	}
	prove := func(nonces []byte) (ft, authKey []byte) {
		ft = make([]byte, 0, (p.depth+1)*draft.MACSize)
		for key := range slices.Chunk(path, keySize) {
			mac := draft.MAC(nonces, key)
			ft = append(ft, mac[:]...)
		}
		own, authKey := draft.Prove(nonces, c.Secret)
		return append(ft, own...), authKey
	}
	return &draft.Tag{Suite: suite, SuiteValue: p.shape.append(nil), Prove: prove}, identitysolver.CheckSecret(c.Secret)
}
