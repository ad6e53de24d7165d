package mirror

import (
	"context"
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/authorities"
	"github.com/hip-portal/hip-portal/storage"
)

// Access holds the gateways, tokens, doors and authorities as of one poll. It never
// changes, and neither may its callers change what it returns.
type Access struct {
	gateways map[uint64]*Gateway
	tokens   map[storage.TokenHash]storage.Token
	doors    map[uint32]storage.Door
	// Trusted holds the certificates of the suppliers' authorities.
	Trusted [][]byte
}

// A Gateway is the holder of one key.
type Gateway struct {
	Name string
	End  *relay.End

	revoked   bool
	expiresAt time.Time
}

// Valid reports whether the key is neither revoked nor rotated away.
func (g *Gateway) Valid(now time.Time) bool {
	return !g.revoked && (g.expiresAt.IsZero() || now.Before(g.expiresAt))
}

// Gateway returns the holder of a key, or nil. The key may not be Valid any more.
func (a *Access) Gateway(keyID uint64) *Gateway { return a.gateways[keyID] }

// Token returns the active token with this hash.
func (a *Access) Token(hash storage.TokenHash) (storage.Token, bool) {
	token, ok := a.tokens[hash]
	return token, ok
}

// Door returns the door with this ID, if there is one.
func (a *Access) Door(id uint32) (storage.Door, bool) {
	door, ok := a.doors[id]
	return door, ok
}

func (m *Mirror) loadAccess(ctx context.Context) (*Access, error) {
	keys, err := m.store.GatewayKeys(ctx)
	if err != nil {
		return nil, err
	}
	tokens, err := m.store.Tokens(ctx)
	if err != nil {
		return nil, err
	}
	doors, err := m.store.Doors(ctx, 0, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	trusted, err := authorities.New((*store.DB)(m.store)).Certificates(ctx)
	if err != nil {
		return nil, err
	}
	a := &Access{
		gateways: map[uint64]*Gateway{},
		tokens:   map[storage.TokenHash]storage.Token{},
		doors:    map[uint32]storage.Door{},
		Trusted:  trusted,
	}
	for _, d := range doors {
		a.doors[d.ID] = d
	}
	for _, k := range keys {
		if len(k.Key) != len(relay.Key{}) {
			m.log.Error("a gateway's stored key is damaged: rotate it", zap.String("gateway", k.Gateway))
			continue
		}
		key := relay.Key(k.Key)
		a.gateways[key.ID()] = &Gateway{
			Name:      k.Gateway,
			End:       relay.PortalEnd(key),
			revoked:   k.Revoked,
			expiresAt: k.ExpiresAt,
		}
	}
	for _, t := range tokens {
		if t.RevokedAt.IsZero() {
			a.tokens[t.Hash] = t
		}
	}
	return a, nil
}
