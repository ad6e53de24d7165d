// Package admin is what the command line and the API both do to tags and
// gateways, where that takes more than one call to storage.
package admin

import (
	"context"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/storage"
)

// MaxGrace is the longest that a rotated gateway key can stay valid.
const MaxGrace = 30 * 24 * time.Hour

// A Fleet is the tags and gateways of one database.
type Fleet struct {
	Store  *storage.Store
	Halves catalog.Halves
}

// New returns the fleet of a store, for a process that solves nothing.
func New(store *storage.Store) Fleet {
	return Fleet{store, catalog.NewHalves(catalog.Host{
		Key:     store.DeriveKey,
		Trusted: func() ([][]byte, error) { return store.TrustedCertificates(context.Background()) },
	})}
}

// AddGateway registers a gateway and returns its key.
func (f Fleet) AddGateway(ctx context.Context, name string) (relay.Key, error) {
	return f.AddGatewayAt(ctx, name, storage.Place{})
}

// RotateGateway returns a gateway's new key. The old one ends after the grace period.
func (f Fleet) RotateGateway(ctx context.Context, name string, grace time.Duration) (relay.Key, error) {
	if grace < 0 || grace > MaxGrace {
		return relay.Key{}, fmt.Errorf("%w grace period: it is from 0 to %v", storage.ErrInvalid, MaxGrace)
	}
	key := relay.NewKey()
	return key, f.Store.RotateGateway(ctx, name, key[:], grace)
}
