package api

import (
	"encoding/json"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
)

// withProblems sets the headers that every answer has, and words the mux's own
// refusals as problem+json.
func (s *server) withProblems(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if isEPCIS(r.URL.Path) {
			if err := negotiate(w, r); err != nil {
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
	problem := huma.ErrorModel{Status: status, Title: http.StatusText(status), Detail: "no route has this method and path: /openapi.json lists them"}
	if w.epcis {
		problem.Type, problem.Detail = exceptionType(status), "no resource has this method and path: GET /epcis lists them"
	}
	_ = json.NewEncoder(w.ResponseWriter).Encode(problem)
}

func (problemWriter) Write(text []byte) (int, error) { return len(text), nil }
