package osdp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/taglist/durable"
)

func openStage(ctx context.Context, place, board string) (reader.Stage, error) {
	return emulator.OpenStage(ctx, place, board, emulatedKeys)
}

// emulatedKeys is an emulator.KeyLoader. It never changes a file that exists, which may be a real line's.
func emulatedKeys(path string, fresh []byte) (map[byte]wire.Key, error) {
	ring, err := readKeys(path)
	if errors.Is(err, os.ErrNotExist) {
		ring, err = createKeys(path, fresh)
	}
	keys := map[byte]wire.Key{}
	for _, line := range ring {
		if line.hasKey {
			keys[line.address] = line.key
		}
	}
	return keys, err
}

func createKeys(path string, addresses []byte) (ring keyring, err error) {
	if len(addresses) == 0 {
		return nil, nil
	}
	for _, address := range addresses {
		var key wire.Key
		rand.Read(key[:])
		ring = append(ring, newKeyLine(address, key, false))
	}
	if err := durable.WriteFile(path, []byte(ring.text())); err != nil {
		return nil, fmt.Errorf("write the keys file: %w", err)
	}
	return ring, nil
}
