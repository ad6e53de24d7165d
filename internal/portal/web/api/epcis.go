package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
)

// An epcisHandler returns the body of a 200, which is any value that JSON can encode, or
// nil for a 204.
type epcisHandler func(http.ResponseWriter, *http.Request) (any, error)

// addEPCISRoutes adds the routes of the binding that huma does not serve. Named queries
// and subscriptions have their own files.
func (s *server) addEPCISRoutes(mux *http.ServeMux) {
	handle := func(method, path, summary string, form epcisForm, h epcisHandler) {
		mux.Handle(method+" /epcis"+path, s.binding(h))
		s.describe(method, "/epcis"+path, summary, form)
		if path == "" {
			mux.Handle(method+" /epcis/{$}", s.binding(h))
		}
	}
	options := func(path string, methods ...string) {
		handle(http.MethodOptions, path, "The methods, versions and formats served", emptyAnswer, allow(methods))
	}
	get := func(path, summary string, form epcisForm, h epcisHandler) {
		handle(http.MethodGet, path, summary, form, h)
		options(path, "GET")
	}
	options("/capture")
	for _, path := range []string{"/capture", "/events"} {
		handle(http.MethodPost, path, "Refused: the portal stores no foreign events", alwaysRefusing, refuseCapture)
	}
	options("/nextPageToken/{token}", "DELETE")
	handle(http.MethodDelete, "/nextPageToken/{token}", "Give up a page's token", emptyAnswer, freePageToken)
	options("/queries", "GET", "POST")
	options("/queries/{name}", "GET", "DELETE")
	options("/queries/{name}/subscriptions", "GET", "POST")
	handle(http.MethodOptions, "/queries/{name}/subscriptions/{id}",
		"The same as for other paths, and the record time that a subscription has reached", emptyAnswer,
		s.subscriptionOptions)
	get("/queries/{name}/events", "The events of a named query", eventPages, s.runNamedQuery)
	names := []string{"events", "queries"}
	for _, res := range resources {
		names = append(names, res.name)
		path := "/" + res.name
		get(path, "The known "+res.name, memberPages, s.members(res))
		get(path+"/{value}", "The resources under one of the "+res.name, memberPages, fixedCollection("events"))
		get(path+"/{value}/events", "The events with one of the "+res.name, eventSearch, s.eventsWith(res.parameter))
	}
	get("", "The resources of the EPCIS binding", memberPages, fixedCollection(names...))
	get("/events", "The events that match a query", eventSearch, s.eventsWith(""))
	get("/events/{value}", "The event with an eventID", eventPages, s.oneEvent)
}

// allow answers OPTIONS for a resource that has these other methods.
func allow(methods []string) epcisHandler {
	allowed := strings.Join(append([]string{http.MethodOptions}, methods...), ", ")
	return func(w http.ResponseWriter, _ *http.Request) (any, error) {
		w.Header().Set("Allow", allowed)
		return nil, nil
	}
}

// subscriptionOptions also gives the record time from which a subscription looks for events.
// Like OPTIONS on any other path, it does not need the resource to exist.
func (s *server) subscriptionOptions(w http.ResponseWriter, r *http.Request) (any, error) {
	d, err := s.Admin.Subscription(r.Context(), r.PathValue("name"), r.PathValue("id"))
	if err == nil {
		from := cmp.Or(d.Run.At, d.Since, d.CreatedAt)
		w.Header().Set("GS1-Query-Min-Record-Time", from.UTC().Format(time.RFC3339Nano))
	} else if admin.KindOf(err) == admin.Failure {
		return nil, err
	}
	return allow([]string{"GET", "DELETE"})(w, r)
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
			mediaType, _ := jsonTypeFor(acceptOf(r))
			w.Header().Set("Content-Type", mediaType)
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
