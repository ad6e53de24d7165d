package api

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
)

// An epcisHandler returns the body of a 200, which is any value that JSON can encode, or
// nil for a 204.
type epcisHandler func(http.ResponseWriter, *http.Request) (any, error)

// addEPCISRoutes adds the routes of the binding that huma does not serve. Named queries
// and subscriptions have their own files.
func (s *server) addEPCISRoutes(mux *http.ServeMux) {
	handle := func(method, path string, h epcisHandler) { mux.Handle(method+" /epcis"+path, s.binding(h)) }
	options := func(path string, methods ...string) { handle(http.MethodOptions, path, allow(methods)) }
	get := func(path string, h epcisHandler) {
		handle(http.MethodGet, path, h)
		options(path, "GET")
	}
	options("/capture")
	handle(http.MethodPost, "/capture", refuseCapture)
	handle(http.MethodPost, "/events", refuseCapture)
	options("/nextPageToken/{token}", "DELETE")
	handle(http.MethodDelete, "/nextPageToken/{token}", freePageToken)
	options("/queries", "GET", "POST")
	options("/queries/{name}", "GET", "DELETE")
	options("/queries/{name}/subscriptions", "GET", "POST")
	options("/queries/{name}/subscriptions/{id}", "GET", "DELETE")
	get("/queries/{name}/events", s.runNamedQuery)
	names := []string{"events", "queries"}
	for _, res := range resources {
		names = append(names, res.name)
		get("/"+res.name, s.members(res))
		get("/"+res.name+"/{value}", fixedCollection("events"))
		get("/"+res.name+"/{value}/events", s.eventsWith(res.parameter))
	}
	get("", fixedCollection(names...))
	get("/{$}", fixedCollection(names...))
	get("/events", s.eventsWith(""))
	get("/events/{value}", s.oneEvent)
}

// allow answers OPTIONS for a resource that has these other methods.
func allow(methods []string) epcisHandler {
	allowed := strings.Join(append([]string{http.MethodOptions}, methods...), ", ")
	return func(w http.ResponseWriter, _ *http.Request) (any, error) {
		w.Header().Set("Allow", allowed)
		return nil, nil
	}
}

func refuseCapture(http.ResponseWriter, *http.Request) (any, error) {
	return nil, notImplemented("this portal publishes its own reads, and stores no foreign events")
}

// freePageToken has nothing to do, since the portal keeps nothing for a token.
func freePageToken(http.ResponseWriter, *http.Request) (any, error) { return nil, nil }

// binding admits any valid token, and words errors as the standard does.
func (s *server) binding(h epcisHandler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.hasToken(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			s.writeException(w, errNoToken)
			return
		}
		// Encoding is part of the request's turn, so that pages cannot pile up waiting for it.
		var encoded bytes.Buffer
		err := s.Admin.WithDatabase(r.Context(), func(ctx context.Context) error {
			answer, err := h(w, r.WithContext(ctx))
			if err != nil || answer == nil {
				return err
			}
			return json.NewEncoder(&encoded).Encode(answer)
		})
		switch {
		case err != nil:
			s.writeException(w, err)
		case encoded.Len() == 0:
			w.WriteHeader(http.StatusNoContent)
		default:
			w.Header().Set("Content-Type", "application/json")
			_, _ = encoded.WriteTo(w)
		}
	})
}

func (s *server) hasToken(r *http.Request) bool {
	text := web.Bearer(r.Header.Get("Authorization"))
	if text == "" {
		return false
	}
	_, known := s.Admin.Authenticate(r.Context(), storage.HashToken(text))
	return known
}
