package unlocks

import (
	"context"
	"strconv"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Taker is one process of a gateway.
type Taker struct {
	Gateway string
	Process uint64
}

// Take gives an open request to a process whose gateway may serve the door, and returns that door.
// It gives it again only to the same process, whose first answer may have been lost.
func (s Store) Take(ctx context.Context, id uint64, by Taker) (door uint32, taken bool, err error) {
	update := `UPDATE unlocks SET state = 'taken', gateway = $2, process = $3
		WHERE id = $1 AND ` + s.isOpen() + ` AND (state = 'waiting' OR gateway = $2 AND process = $3)
		AND EXISTS (SELECT 1 FROM gateways WHERE name = $2 AND revoked_at IS NULL)
		AND EXISTS (SELECT 1 FROM doors WHERE doors.id = unlocks.door AND (NOT restricted OR EXISTS
			(SELECT 1 FROM door_gateways AS served WHERE served.door = doors.id AND served.gateway = $2)))
		RETURNING door`
	// In one message, so that a portal which freezes holds no lock that another portal or the caller needs.
	doors, err := s.db.AtOnce(ctx, store.SQL(update, int64(id), by.Gateway, int64(by.Process)))
	if err != nil || len(doors) == 0 {
		return 0, false, err
	}
	number, err := strconv.ParseUint(doors[0], 10, 32)
	return uint32(number), err == nil, err
}

// Settle records the result of a request, however late. It ignores one from a process that has not
// taken the request, and any after the first.
func (s Store) Settle(ctx context.Context, id uint64, by Taker, result State) error {
	ctx = store.WithActor(ctx, "gateway "+by.Gateway)
	return s.end(ctx, id, result, `state = 'taken' AND gateway = $3 AND process = $4`, by.Gateway, int64(by.Process))
}
