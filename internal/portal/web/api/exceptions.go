package api

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// An exception is an error as the EPCIS REST binding words it.
type exception struct {
	status       int
	name, detail string
}

func (e exception) Error() string { return e.detail }

func badParameter(detail string) error {
	return exception{http.StatusBadRequest, "QueryParameterException", detail}
}

func notAcceptable(detail string) error {
	return exception{http.StatusNotAcceptable, "NotAcceptableException", detail}
}

func notImplemented(detail string) error {
	return exception{http.StatusNotImplemented, "ImplementationException", detail}
}

var (
	errNoToken = exception{http.StatusUnauthorized, "SecurityException",
		"send a bearer token from 'portal tokens create'"}
	errTooSlow = exception{http.StatusRequestEntityTooLarge, "QueryTooComplexException",
		"the query took too long: narrow it by time or EPC"}
	errFailed = exception{http.StatusInternalServerError, "ImplementationException",
		"the database did not complete the request: see the portal's log"}
)

// exceptionOf words an error of a query. The cause of a failure goes to the log alone.
func (s *server) exceptionOf(err error) exception {
	if e, ok := errors.AsType[exception](err); ok {
		return e
	}
	switch admin.KindOf(err) {
	case admin.Malformed:
		return exception{http.StatusBadRequest, "QueryParameterException", err.Error()}
	case admin.TooLarge:
		return exception{http.StatusRequestEntityTooLarge, "QueryTooLargeException", err.Error()}
	case admin.NotFound, admin.Invalid: // a name that no query has, or can have
		return exception{http.StatusNotFound, "NoSuchNameException", err.Error()}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errTooSlow
	}
	if !errors.Is(err, context.Canceled) {
		s.Log.Error("an EPCIS request failed", zap.Error(err))
	}
	return errFailed
}

func (s *server) writeException(w http.ResponseWriter, err error) {
	e := s.exceptionOf(err)
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(e.status)
	_ = json.NewEncoder(w).Encode(huma.ErrorModel{
		Type: "epcisException:" + e.name, Title: http.StatusText(e.status), Status: e.status, Detail: e.detail,
	})
}
