package admin

import (
	"context"
	"encoding/hex"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// maxMessages is how many messages to tags may be under way.
const maxMessages = 256

// authenticatedOnly is the one mode of a message that is not encrypted.
const authenticatedOnly = "authenticated"

// MessageModes lists the modes of a message, the default first.
func MessageModes() []string { return []string{"secure", authenticatedOnly} }

// ParseMessage reads a message for a tag from hex.
func ParseMessage(text string) ([]byte, error) {
	message, err := hex.DecodeString(text)
	if err != nil || len(message) > transforms.MaxMessageSize {
		return nil, Invalid.errorf("data is hex, of at most %d bytes", transforms.MaxMessageSize)
	}
	return message, nil
}

// HeldElsewhere is the error of a message whose tag has its session at another portal.
type HeldElsewhere struct {
	// URL is where clients reach that portal.
	URL string
}

func (e HeldElsewhere) Error() string { return "the portal at " + e.URL + " holds this session" }

// SendMessage sends bytes to a tag that is still at its reader, and returns its answer.
// They are encrypted in every mode but "authenticated". It takes its own turn at the database.
func (p *Portal) SendMessage(ctx context.Context, hit hip.HIT, message []byte, mode string) ([]byte, error) {
	if !p.messages.TryAcquire(1) {
		return nil, Busy.errorf("too many messages are under way")
	}
	defer p.messages.Release(1)
	ctx, cancel := context.WithTimeout(ctx, RequestTime)
	defer cancel()

	answer, err := p.exchanges.Send(ctx, hit, message, mode != authenticatedOnly)
	switch {
	case errors.Is(err, exchange.ErrNoSession):
		return nil, p.findSession(ctx, hit)
	case errors.Is(err, exchange.ErrTagLeft), errors.Is(err, exchange.ErrRevoked):
		return nil, Gone.mark(err)
	case errors.Is(err, transforms.ErrMode):
		return nil, Conflict.mark(err)
	}
	return answer, err
}

// findSession returns the error for a HIT that has no session at this portal: either
// another portal holds one, or none does.
func (p *Portal) findSession(ctx context.Context, hit hip.HIT) error {
	return p.WithDatabase(ctx, func(ctx context.Context) error {
		holder, err := p.store.ChannelHolder(ctx, hit, time.Now().Add(-exchange.SessionLife))
		switch {
		case errors.Is(err, storage.ErrNotFound), err == nil && holder == p.url:
			return NotFound.mark(exchange.ErrNoSession)
		case err != nil:
			return err
		}
		return HeldElsewhere{holder}
	})
}
