package pcsc

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
)

// A Reader is one slot of an attached reader.
type Reader struct {
	Name string
	Card bool
}

// List returns the readers that pcscd knows. It disturbs no card.
func List(ctx context.Context) ([]Reader, error) {
	service, err := pcscd.System()
	if err != nil {
		return nil, err
	}
	var readers []Reader
	err = service.Watch(ctx, func(states []pcscd.Reader) bool {
		for _, state := range states {
			readers = append(readers, Reader{state.Name, state.Card})
		}
		return false
	})
	return readers, err
}
