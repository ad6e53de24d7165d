package admin

import (
	"context"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/storage"
)

// AddGatewayAt is AddGateway with a place.
func (f Fleet) AddGatewayAt(ctx context.Context, name string, p storage.Place) (relay.Key, error) {
	if err := checkPlace(p); err != nil {
		return relay.Key{}, err
	}
	key := relay.NewKey()
	return key, f.Store.AddGateway(ctx, name, key[:], p)
}

// SetPlace replaces what a gateway's future events say.
func (f Fleet) SetPlace(ctx context.Context, name string, p storage.Place) error {
	if err := checkPlace(p); err != nil {
		return err
	}
	return f.Store.SetPlace(ctx, name, p)
}

func checkPlace(p storage.Place) error {
	if err := epcis.Place(p).Check(); err != nil {
		return fmt.Errorf("%w place: %w", storage.ErrInvalid, err)
	}
	return nil
}
