package api

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
)

// problem turns an error into an answer. The cause of a failure that is not the
// caller's goes to the log alone.
func (s *server) problem(operation string, err error) error {
	if _, isAnswer := errors.AsType[huma.StatusError](err); isAnswer || err == nil {
		return err
	}
	kind := admin.KindOf(err)
	if kind != admin.Failure {
		return huma.NewError(web.Status(kind), err.Error())
	}
	if !errors.Is(err, context.Canceled) {
		s.Log.Error("an API request failed", zap.String("operation", operation), zap.Error(err))
	}
	return huma.NewError(web.Status(kind), web.FailureText)
}

// withProblems sets the headers that every answer has, and words the mux's own
// refusals as problem+json.
func (s *server) withProblems(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if isEPCIS(r.URL.Path) {
			if err := s.negotiate(w, r); err != nil {
				s.writeException(w, err)
				return
			}
		}
		if _, pattern := mux.Handler(r); pattern == "" {
			w = problemWriter{w, isEPCIS(r.URL.Path)}
		}
		mux.ServeHTTP(w, r)
	})
}

// A problemWriter replaces the text of a 404 or a 405.
type problemWriter struct {
	http.ResponseWriter
	epcis bool
}

func (w problemWriter) WriteHeader(status int) {
	w.Header().Set("Content-Type", "application/problem+json")
	w.ResponseWriter.WriteHeader(status)
	problem := huma.ErrorModel{Status: status, Title: http.StatusText(status)}
	problem.Detail = "no route has this method and path: /openapi.json lists them"
	if w.epcis {
		problem.Type = exceptionType(status)
		problem.Detail = "no resource has this method and path: GET /epcis lists them"
	}
	_ = json.NewEncoder(w.ResponseWriter).Encode(problem)
}

func (problemWriter) Write(text []byte) (int, error) { return len(text), nil }
