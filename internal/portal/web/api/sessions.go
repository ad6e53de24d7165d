package api

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/storage"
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
	Data string      `json:"data" doc:"Hex, at most 1,024 bytes"`
	Mode messageMode `json:"mode,omitempty" doc:"authenticated is AuthComm, which does not encrypt"`
}

type messageMode string

// TransformSchema puts admin's modes into the OpenAPI document.
func (messageMode) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	return oneOf(s, admin.MessageModes())
}

type tagAnswer struct {
	Data string `json:"data" doc:"Hex"`
}

func (s *server) sendMessage(ctx context.Context, in *messageInput) ([]byte, error) {
	hit, err := admin.ParseHIT(in.HIT)
	if err != nil {
		return nil, err
	}
	message, err := admin.ParseMessage(in.Body.Data)
	if err != nil {
		return nil, err
	}
	answer, err := s.Admin.SendMessage(ctx, hit, message, string(in.Body.Mode))
	if holder, ok := errors.AsType[admin.HeldElsewhere](err); ok {
		location := fmt.Sprintf("%s/v1/sessions/%s/messages", holder.URL, hit)
		redirect := huma.NewError(http.StatusTemporaryRedirect, holder.Error())
		return nil, huma.ErrorWithHeaders(redirect, http.Header{"Location": {location}})
	}
	return answer, err
}
