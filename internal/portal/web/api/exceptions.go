package api

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/events"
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

func (s *server) writeException(w http.ResponseWriter, err error) {
	e, isAnswer := errors.AsType[exception](err)
	switch {
	case isAnswer:
	case errors.Is(err, events.ErrToken):
		e = exception{http.StatusBadRequest, "QueryParameterException", err.Error()}
	case errors.Is(err, events.ErrTooLarge):
		e = exception{http.StatusRequestEntityTooLarge, "QueryTooLargeException", err.Error()}
	case errors.Is(err, context.DeadlineExceeded):
		e = exception{http.StatusRequestEntityTooLarge, "QueryTooComplexException", "the query took too long: narrow it by time or EPC"}
	default:
		if !errors.Is(err, context.Canceled) {
			s.Log.Error("an EPCIS request failed", zap.Error(err))
		}
		e = exception{http.StatusInternalServerError, "ImplementationException", "the database did not complete the request: see the portal's log"}
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(e.status)
	_ = json.NewEncoder(w).Encode(map[string]any{
		"type": "epcisException:" + e.name, "title": http.StatusText(e.status), "status": e.status, "detail": e.detail,
	})
}
