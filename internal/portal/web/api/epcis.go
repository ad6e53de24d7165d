package api

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/storage"
)

// An epcisHandler returns the body of a 200, or nil for a 204.
type epcisHandler func(http.ResponseWriter, *http.Request) (any, error)

func (s *server) addEPCISRoutes(mux *http.ServeMux) {
	options := func(path, allow string) {
		mux.Handle("OPTIONS /epcis"+path, s.binding(func(w http.ResponseWriter, _ *http.Request) (any, error) {
			w.Header().Set("Allow", strings.TrimSuffix("OPTIONS, "+allow, ", "))
			return nil, nil
		}))
	}
	get := func(path string, h epcisHandler) {
		mux.Handle("GET /epcis"+path, s.binding(h))
		options(path, "GET")
	}
	options("/capture", "")
	options("/nextPageToken/{token}", "DELETE")
	// A token holds nothing at the portal, so there is nothing to free.
	mux.Handle("DELETE /epcis/nextPageToken/{token}", s.binding(func(http.ResponseWriter, *http.Request) (any, error) { return nil, nil }))
	options("/queries", "GET, POST")
	options("/queries/{name}", "GET, DELETE")
	options("/queries/{name}/subscriptions", "GET, POST")
	options("/queries/{name}/subscriptions/{id}", "GET, DELETE")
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
	for _, path := range []string{"/epcis/capture", "/epcis/events"} {
		mux.Handle("POST "+path, s.binding(func(http.ResponseWriter, *http.Request) (any, error) {
			return nil, exception{http.StatusNotImplemented, "ImplementationException", "this portal publishes its own reads, and stores no foreign events"}
		}))
	}
}

// binding admits any valid token, and words errors as the standard does.
func (s *server) binding(h epcisHandler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text := bearer(r.Header.Get("Authorization"))
		known := text != ""
		if known {
			_, known = s.Mirror.FindToken(r.Context(), storage.HashToken(text))
		}
		if !known {
			w.Header().Set("WWW-Authenticate", "Bearer")
			s.writeException(w, exception{http.StatusUnauthorized, "SecurityException", "send a bearer token from 'portal tokens create'"})
			return
		}
		// Encoding keeps the slot, so that pages cannot pile up waiting for it.
		var encoded bytes.Buffer
		err := s.withDatabase(r.Context(), func(ctx context.Context) error {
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

// requestQuery parses the URL's parameters, and the path's value as one more.
func requestQuery(r *http.Request, parameter string) (epcis.Query, error) {
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return epcis.Query{}, badParameter(err.Error())
	}
	if parameter != "" {
		if params.Has(parameter) {
			return epcis.Query{}, badParameter("the path already sets " + parameter)
		}
		params.Set(parameter, r.PathValue("value"))
	}
	q, err := epcis.ParseQuery(params)
	if err != nil {
		return q, badParameter(err.Error())
	}
	return q, nil
}

func (s *server) eventsWith(parameter string) epcisHandler {
	return func(w http.ResponseWriter, r *http.Request) (any, error) {
		q, err := requestQuery(r, parameter)
		if err != nil {
			return nil, err
		}
		page, err := s.eventPage(w, r, q)
		return epcis.QueryDocument("SimpleEventQuery", "", page, time.Now()), err
	}
}

func (s *server) oneEvent(w http.ResponseWriter, r *http.Request) (any, error) {
	q, err := requestQuery(r, "EQ_eventID")
	if err != nil {
		return nil, err
	}
	page, err := s.eventPage(w, r, q)
	if err == nil && len(page) == 0 {
		err = exception{http.StatusNotFound, "NoSuchNameException", "no event has this eventID"}
	}
	return epcis.QueryDocument("SimpleEventQuery", "", page, time.Now()), err
}

// eventPage returns a page in the EPC format asked for, and links the next.
func (s *server) eventPage(w http.ResponseWriter, r *http.Request, q epcis.Query) ([]epcis.Event, error) {
	write, err := epcWriter(w, r)
	if err != nil {
		return nil, err
	}
	page, next, err := events.Page(r.Context(), s.store, q)
	if err != nil {
		return nil, err
	}
	for _, e := range page {
		e.EPCs[0] = write(e.EPCs[0])
	}
	linkNext(w, r, next)
	return page, nil
}

func linkNext(w http.ResponseWriter, r *http.Request, token string) {
	if token != "" {
		params := r.URL.Query()
		params.Set("nextPageToken", token)
		w.Header().Set("Link", "<"+r.URL.EscapedPath()+"?"+params.Encode()+`>; rel="next"`)
	}
}
