package api

import (
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
)

const securityScheme = "token"

// authorize lets a request pass if its token has the role that the route names.
func (s *server) authorize(ctx huma.Context, next func(huma.Context)) {
	security := ctx.Operation().Security
	if len(security) == 0 {
		next(ctx)
		return
	}
	text := web.Bearer(ctx.Header("Authorization"))
	if text == "" {
		s.refuse(ctx, http.StatusUnauthorized,
			"send the header 'Authorization: Bearer TOKEN', with a token from 'portal tokens create'")
		return
	}
	token, known := s.Admin.Authenticate(ctx.Context(), storage.HashToken(text))
	needed := storage.Role(security[0][securityScheme][0])
	switch {
	case !known:
		s.refuse(ctx, http.StatusUnauthorized, "the token is unknown or revoked")
	case !admin.Permits(token, needed):
		s.refuse(ctx, http.StatusForbidden, "this needs a token with the role "+string(needed))
	default:
		next(huma.WithContext(ctx, admin.AsToken(ctx.Context(), token)))
	}
}

func (s *server) refuse(ctx huma.Context, status int, detail string) {
	if status == http.StatusUnauthorized {
		ctx.SetHeader("WWW-Authenticate", "Bearer")
	}
	_ = huma.WriteErr(s.api, ctx, status, detail)
}
