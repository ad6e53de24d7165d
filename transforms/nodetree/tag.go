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
		for key := range slices.Chunk(path, keySize) {
			ft = append(ft, draft.MAC(nonces, key)...)
		}
		own, authKey := draft.Prove(nonces, c.Secret)
		return append(ft, own...), authKey
	}
	return &draft.Tag{Suite: suite, SuiteValue: p.shape.append(nil), Prove: prove}, identitysolver.CheckSecret(c.Secret)
}
