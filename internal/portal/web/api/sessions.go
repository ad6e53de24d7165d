package api

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func (s *server) addSessionRoute() {
	op := route{method: http.MethodPost, path: "/v1/sessions/{hit}/messages", role: storage.RoleAdmin,
		id: "send-message", summary: "Send bytes to a tag that is still at its reader, and get its answer"}.operation()
	huma.Register(s.api, op, func(ctx context.Context, in *messageInput) (*body[tagAnswer], error) {
		answer, err := s.sendMessage(ctx, in)
		return &body[tagAnswer]{tagAnswer{hex.EncodeToString(answer)}}, s.problem(op.OperationID, err)
	})
}

type messageInput struct {
	HITPath
	Body tagMessage
}

type tagMessage struct {
	Data string `json:"data" doc:"Hex, at most 1,024 bytes"`
	Mode string `json:"mode,omitempty" enum:"secure,authenticated" default:"secure" doc:"authenticated is AuthComm, which does not encrypt"`
}

type tagAnswer struct {
	Data string `json:"data" doc:"Hex"`
}

func (s *server) sendMessage(ctx context.Context, in *messageInput) ([]byte, error) {
	hit, err := in.parse()
	if err != nil {
		return nil, err
	}
	message, err := hex.DecodeString(in.Body.Data)
	if err != nil || len(message) > transforms.MaxMessageSize {
		return nil, huma.Error422UnprocessableEntity(fmt.Sprintf("data is hex, of at most %d bytes", transforms.MaxMessageSize))
	}
	if !s.messages.tryAcquire() {
		return nil, huma.Error503ServiceUnavailable("too many messages are under way")
	}
	defer s.messages.release()
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	answer, err := s.Portal.Send(ctx, hit, message, in.Body.Mode == "secure")
	if errors.Is(err, exchange.ErrNoSession) {
		err = cmp.Or(s.redirect(ctx, hit), err)
	}
	return explainSession(answer, err)
}

// redirect answers for a session that another portal holds, and is nil if none does.
func (s *server) redirect(ctx context.Context, hit hip.HIT) error {
	return s.withDatabase(ctx, func(ctx context.Context) error {
		holder, err := s.store.ChannelHolder(ctx, hit, time.Now().Add(-exchange.SessionLife))
		switch {
		case errors.Is(err, storage.ErrNotFound), holder == s.URL:
			return nil
		case err != nil:
			return err
		}
		return huma.ErrorWithHeaders(huma.NewError(http.StatusTemporaryRedirect, "the portal at "+holder+" holds this session"),
			http.Header{"Location": {fmt.Sprintf("%s/v1/sessions/%s/messages", holder, hit)}})
	})
}

func explainSession(answer []byte, err error) ([]byte, error) {
	switch {
	case errors.Is(err, exchange.ErrNoSession):
		err = huma.Error404NotFound(err.Error())
	case errors.Is(err, exchange.ErrTagLeft), errors.Is(err, exchange.ErrRevoked):
		err = huma.Error410Gone(err.Error())
	case errors.Is(err, transforms.ErrMode):
		err = huma.Error409Conflict(err.Error())
	}
	return answer, err
}

// HITPath names a HIT. It is exported for huma.
type HITPath struct {
	HIT string `path:"hit" doc:"32 hex digits in any case, or IPv6 notation"`
}

func (p HITPath) parse() (hip.HIT, error) {
	hit, err := hip.ParseHIT(p.HIT)
	if err != nil {
		return hit, huma.Error400BadRequest(err.Error())
	}
	return hit, nil
}
